#pragma once
#include "library.h"
FXVERIFY_C void *memcpy(void *, const void *, size_t);
FXVERIFY_C void *memmove(void *, const void *, size_t);
FXVERIFY_C void *memset(void *, int, size_t);
FXVERIFY_C int memcmp(const void *, const void *, size_t);
FXVERIFY_C int strcmp(const char *, const char *);
FXVERIFY_C size_t strlen(const char *);

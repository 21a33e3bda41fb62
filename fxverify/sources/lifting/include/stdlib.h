#pragma once
#include "library.h"
#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX 32767
FXVERIFY_C void *malloc(size_t);
FXVERIFY_C void *calloc(size_t, size_t);
FXVERIFY_C void *realloc(void *, size_t);
FXVERIFY_C void free(void *);
FXVERIFY_C void abort(void);
FXVERIFY_C void exit(int);
FXVERIFY_C int atoi(const char *);
FXVERIFY_C int rand(void);
static inline int abs(int x) { return x < 0 ? -x : x; }
static inline long labs(long x) { return x < 0 ? -x : x; }
static inline long long llabs(long long x) { return x < 0 ? -x : x; }

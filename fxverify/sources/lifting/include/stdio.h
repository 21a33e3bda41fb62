#pragma once
#include "library.h"
#define EOF (-1)
typedef struct fxverify_file FILE;
FXVERIFY_C int printf(const char *, ...);
FXVERIFY_C int fprintf(FILE *, const char *, ...);
FXVERIFY_C int scanf(const char *, ...);
FXVERIFY_C int puts(const char *);
FXVERIFY_C int putchar(int);
#define stdin ((FILE *)0)
#define stdout ((FILE *)0)
#define stderr ((FILE *)0)

/* Stands in for the C library when a filter is lifted: declarations only, for every data model. */
#ifndef FXVERIFY_LIBRARY_H
#define FXVERIFY_LIBRARY_H
#include <stddef.h>
#ifdef __cplusplus
#define FXVERIFY_C extern "C"
#else
#define FXVERIFY_C extern
#endif
#endif

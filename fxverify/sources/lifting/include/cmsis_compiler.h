/* Arm's saturating instructions. The lifter gives them their meaning. */
#pragma once
#include <stdint.h>
#include "library.h"
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline
FXVERIFY_C int32_t __SSAT(int32_t, uint32_t);
FXVERIFY_C uint32_t __USAT(int32_t, uint32_t);
FXVERIFY_C int32_t __QADD(int32_t, int32_t);
FXVERIFY_C int32_t __QSUB(int32_t, int32_t);

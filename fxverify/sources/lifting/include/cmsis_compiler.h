/* Arm's DSP instructions. The lifter gives them their meaning. */
#pragma once
#include <stdint.h>
#include "library.h"
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline
FXVERIFY_C int32_t __SSAT(int32_t, uint32_t);
FXVERIFY_C uint32_t __USAT(int32_t, uint32_t);
FXVERIFY_C int32_t __QADD(int32_t, int32_t);
FXVERIFY_C int32_t __QSUB(int32_t, int32_t);
#define FXVERIFY_DUAL(name, with_sum, with_long_sum)                   \
    FXVERIFY_C uint32_t name(uint32_t, uint32_t);                      \
    FXVERIFY_C uint32_t with_sum(uint32_t, uint32_t, uint32_t);        \
    FXVERIFY_C uint64_t with_long_sum(uint32_t, uint32_t, uint64_t);
FXVERIFY_DUAL(__SMUAD, __SMLAD, __SMLALD) FXVERIFY_DUAL(__SMUADX, __SMLADX, __SMLALDX)
FXVERIFY_DUAL(__SMUSD, __SMLSD, __SMLSLD) FXVERIFY_DUAL(__SMUSDX, __SMLSDX, __SMLSLDX)
FXVERIFY_C uint32_t __QADD16(uint32_t, uint32_t);
FXVERIFY_C uint32_t __QSUB16(uint32_t, uint32_t);
FXVERIFY_C int32_t __SMMLA(int32_t, int32_t, int32_t);
#ifdef __ARM_FEATURE_DSP
#define __PKHBT(low, high, by) ((uint32_t)(low) & 0xFFFFu | (uint32_t)(high) << (by) & 0xFFFF0000u)
#define __PKHTB(high, low, by) ((uint32_t)(high) & 0xFFFF0000u | (uint32_t)((int32_t)(low) >> (by)) & 0xFFFFu)
#endif

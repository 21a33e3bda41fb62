/* The type names of CMSIS-DSP. To lift its functions too, give its own folders with -I. */
#pragma once
#include <math.h>
#include <string.h>
#include "cmsis_compiler.h"
#define PI 3.14159265358979f
typedef int8_t q7_t;
typedef int16_t q15_t;
typedef int32_t q31_t;
typedef int64_t q63_t;
typedef float float32_t;
typedef double float64_t;

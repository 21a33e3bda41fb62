#pragma once
#include "library.h"
#define M_E 2.7182818284590452354
#define M_LN2 0.69314718055994530942
#define M_LN10 2.30258509299404568402
#define M_PI 3.14159265358979323846
#define M_PI_2 1.57079632679489661923
#define M_PI_4 0.78539816339744830962
#define M_1_PI 0.31830988618379067154
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 0.70710678118654752440
#define INFINITY __builtin_inff()
#define NAN __builtin_nanf("")
#define isnan(x) ((x) != (x))
#define isfinite(x) ((x) - (x) == 0)
#define isinf(x) (!isnan(x) && !isfinite(x))

/* In C++, a float argument selects the float function. */
#ifdef __cplusplus
#define FXVERIFY_FOR_FLOAT(name)                                                                        \
    template <class T, class = char[__is_same(T, float) ? 1 : -1]> T name(T x) { return name##f(x); }   \
    namespace std { using ::name; using ::name##f; }
#else
#define FXVERIFY_FOR_FLOAT(name)
#endif
#define FXVERIFY_ONE(name) FXVERIFY_C double name(double); FXVERIFY_C float name##f(float); FXVERIFY_FOR_FLOAT(name)
#define FXVERIFY_TWO(name) FXVERIFY_C double name(double, double); FXVERIFY_C float name##f(float, float);
#define FXVERIFY_WHOLE(type, name) FXVERIFY_C type name(double); FXVERIFY_C type name##f(float);

FXVERIFY_ONE(sin) FXVERIFY_ONE(cos) FXVERIFY_ONE(tan) FXVERIFY_ONE(asin) FXVERIFY_ONE(acos) FXVERIFY_ONE(atan)
FXVERIFY_ONE(sinh) FXVERIFY_ONE(cosh) FXVERIFY_ONE(tanh) FXVERIFY_ONE(asinh) FXVERIFY_ONE(sqrt) FXVERIFY_ONE(fabs)
FXVERIFY_ONE(exp) FXVERIFY_ONE(exp2) FXVERIFY_ONE(expm1) FXVERIFY_ONE(log) FXVERIFY_ONE(log2) FXVERIFY_ONE(log10)
FXVERIFY_ONE(log1p) FXVERIFY_ONE(floor) FXVERIFY_ONE(ceil) FXVERIFY_ONE(trunc) FXVERIFY_ONE(round)
FXVERIFY_ONE(rint) FXVERIFY_ONE(nearbyint)
FXVERIFY_TWO(pow) FXVERIFY_TWO(atan2) FXVERIFY_TWO(hypot) FXVERIFY_TWO(fmod) FXVERIFY_TWO(fmin)
FXVERIFY_TWO(fmax) FXVERIFY_TWO(copysign)
FXVERIFY_WHOLE(long, lround) FXVERIFY_WHOLE(long, lrint) FXVERIFY_WHOLE(long long, llround)
FXVERIFY_WHOLE(long long, llrint)
FXVERIFY_C double frexp(double, int *);
FXVERIFY_C float frexpf(float, int *);
FXVERIFY_C double modf(double, double *);
FXVERIFY_C float modff(float, float *);
FXVERIFY_C double ldexp(double, int);
FXVERIFY_C float ldexpf(float, int);
FXVERIFY_C double fma(double, double, double);
FXVERIFY_C float fmaf(float, float, float);
#ifdef __cplusplus
namespace std { using ::pow; using ::atan2; using ::fmod; using ::lround; using ::lrint; using ::ldexp; }
namespace std { using ::fmin; using ::fmax; template <class T> bool isnormal(T); }
#endif

"""Filters as people write them. Each defines `f`, and perhaps `setup`."""

# ruff: noqa: E501

BIQUAD = """
static int16_t x1, x2, y1, y2;
%s
int16_t f(int16_t x)
{
    int32_t acc = 2400 * x + 4800 * x1 + 2400 * x2 + 14950 * y1 - 7662 * y2;
    int32_t v = acc >> 14;
    int16_t y;
    %s
    x2 = x1; x1 = x; y2 = y1; y1 = y;
    return y;
}
"""

# The last step of a biquad: a helper, and the statements that set y.
SATURATIONS = {
    "ifs": ("", "if (v > 32767) v = 32767; if (v < -32768) v = -32768; y = v;"),
    "else-ifs": ("", "if (v >= 32767) y = 32767; else if (v <= -32768) y = -32768; else y = (int16_t)v;"),
    "symmetric": ("", "y = v > 30000 ? 30000 : v < -30000 ? -30000 : v;"),
    "before-the-shift": ("", "y = acc > 32767 << 14 ? 32767 : acc < -(32768 << 14) ? -32768 : acc >> 14;"),
    "macros": (
        "#define MIN(a, b) ((a) < (b) ? (a) : (b))\n#define MAX(a, b) ((a) > (b) ? (a) : (b))",
        "y = MAX(MIN(v, INT16_MAX), INT16_MIN);",
    ),
    "early-returns": (
        "static int16_t sat(int32_t v) { if (v > 32767) return 32767; if (v < -32768) return -32768; return v; }",
        "y = sat(v);",
    ),
    "by-the-cast": ("", "if ((int16_t)v != v) v = (v >> 31) ^ 0x7FFF; y = v;"),
    "by-a-mask": ("", "y = (v + 0x8000U) & ~0xFFFF ? (v >> 31) ^ 0x7FFF : v;"),
    "one-comparison": ("", "y = (uint32_t)(v + 32768) > 65535u ? (v < 0 ? -32768 : 32767) : v;"),
    "by-the-top-bits": ("", "y = v >> 15 != v >> 31 ? (v >> 31) ^ 0x7FFF : v;"),
    "either-end": ("", "y = v; if (v > 32767 || v < -32768) y = v > 0 ? 32767 : -32768;"),
}
ROUNDINGS = {
    "floor": "acc >> 14",
    "nearest": "(acc + 8192) >> 14",
    "nearest in two steps": "((acc >> 13) + 1) >> 1",
    "ceil": "(acc + 16383) >> 14",
    "toward-zero": "acc / 16384",
    "toward-zero by a branch": "acc < 0 ? -(-acc >> 14) : acc >> 14",
    "toward-zero by a mask": "(acc + ((acc >> 31) & 16383)) >> 14",
    "nearest-away": "(acc + (acc >= 0 ? 8192 : -8192)) / 16384",
    "nearest-away by a branch": "acc >= 0 ? (acc + 8192) >> 14 : -((8192 - acc) >> 14)",
    "nearest-away by the sign": "(acc + 8192 - (acc < 0)) >> 14",
    "nearest-even": "(acc + 8191 + ((acc >> 14) & 1)) >> 14",
    "floor without a signed shift": "acc < 0 ? ~(~acc >> 14) : acc >> 14",
    "floor in unsigned words": "(uint32_t)acc >> 14",
}

FILTERS = {
    "average": "static int16_t y; int16_t f(int16_t x) { y += (x - y) >> 6; return y; }",
    "average by division": "static int16_t y; int16_t f(int16_t x) { y += (x - y) / 10; return y; }",
    "weighted average": "int16_t f(int16_t x) { static int32_t y; y = (y * 9 + x) / 10; return y; }",
    "leaky sum": "static int32_t s; int16_t f(int16_t x) { s += x - (s >> 4); return s >> 4; }",
    "scaled average": "static int32_t s; int16_t f(int16_t x) { s += ((x << 8) - s) >> 5; return (s + 128) >> 8; }",
    "started elsewhere": "static int16_t y = 1000; int16_t f(int16_t x) { return y += (x - y) >> 3; }",
    "odd bias": "static int16_t y; int16_t f(int16_t x) { return y = (x + 15 * y + 5) >> 4; }",
    "bit below": "static int16_t y; int16_t f(int16_t x) { int s = x + 15 * y; return y = (s >> 4) + (s >> 3 & 1); }",
    "unsigned average": "uint16_t f(uint16_t x) { static uint32_t s; s = s - (s >> 3) + x; return s >> 3; }",
    "unsigned division": "uint8_t f(uint8_t x) { static uint8_t y; return y = (7u * y + 3u * x + 5) / 10; }",
    "dc blocker": """static int16_t x1, y1;
        int16_t f(int16_t x) { y1 = x - x1 + (int16_t)((32604 * y1) >> 15); x1 = x; return y1; }""",
    "dc blocker with a fraction": """static int32_t acc, x1, y1;
        int16_t f(int16_t x) { acc -= x1; x1 = x << 15; acc += x1; acc -= 164 * y1; y1 = acc >> 15; return y1; }""",
    "error feedback": """static int16_t y; static int32_t e;
        int16_t f(int16_t x) { int32_t s = 300 * x + 16084 * y + e; e = s - ((s >> 14) << 14); return y = s >> 14; }""",
    "error feedback after the cast": """static int16_t y; static int32_t e;
        int16_t f(int16_t x) { int32_t s = 300 * x + 16084 * y + e; y = s >> 14; e = s - y * 16384; return y; }""",
    "remainder feedback": """static int16_t y; static int e;
        int16_t f(int16_t x) { int s = x + 9 * y + e; e = s % 10; return y = s / 10; }""",
    "split product": """static int32_t y;
        #define MUL(a, b) (((a) >> 16) * (b) + ((((a) & 0xFFFF) * (b)) >> 16))
        int16_t f(int16_t x) { y = x * 64 + MUL(y, 30000); return y >> 8; }""",
    "q31 in 64 bits": """static int32_t x1, y1, y2;
        int32_t f(int32_t x) {
            int64_t s = (int64_t)268435399 * (x + (int64_t)x1) + 1900000001LL * y1 - 900000007LL * y2;
            x1 = x; y2 = y1; return y1 = (int32_t)(s >> 30); }""",
    "transposed": """static int32_t s1, s2;
        int16_t f(int16_t x) { int16_t y = (1200 * x + s1) >> 14;
            s1 = 2400 * x + 22000 * y + s2; s2 = 1200 * x - 10000 * y; return y; }""",
    "df2 cascade": """static int16_t w[3][2];
        static const int16_t c[3][5] = {{900, 1800, 900, 9000, -5000}, {4000, 0, -4000, 100, -9000}, {16384, 5, 7, -3000, -800}};
        int16_t f(int16_t x) {
            for (int k = 0; k < 3; k++) {
                int16_t v = (x * 4096 + c[k][3] * w[k][0] + c[k][4] * w[k][1]) >> 14;
                x = (c[k][0] * v + c[k][1] * w[k][0] + c[k][2] * w[k][1]) >> 14;
                w[k][1] = w[k][0]; w[k][0] = v; }
            return x; }""",
    "state variable": """static int32_t low, band;
        int16_t f(int16_t x) { low += (3000 * band) >> 15; int32_t high = x - low - ((20000 * band) >> 15);
            band += (3000 * high) >> 15; return low; }""",
    "moved fir": """#include <string.h>
        static int16_t d[5]; static const int16_t h[5] = {-3000, 20000, 32000, 20000, -3000};
        int16_t f(int16_t x) { memmove(d + 1, d, 4 * sizeof *d); d[0] = x; int32_t s = 1 << 14;
            for (int k = 0; k < 5; k++) s += h[k] * d[k]; return s >> 15; }""",
    "ring fir": """static struct { int16_t d[7]; int at; } r; static const int16_t h[7] = {1, -20, 300, 4000, 500, -60, 7};
        int16_t f(int16_t x) { r.d[r.at] = x; int32_t s = 0;
            for (int k = 0; k < 7; k++) s += h[k] * r.d[(r.at + 7 - k) % 7];
            if (++r.at == 7) r.at = 0; return s >> 13; }""",
    "ring with a free counter": """static int16_t d[8]; static unsigned n;
        int16_t f(int16_t x) { d[n & 7] = x; int s = 3 * d[n & 7] + d[(n - 5) & 7]; n++; return s >> 2; }""",
    "running sum": """static int16_t d[10]; static int32_t sum; static uint8_t at;
        int16_t f(int16_t x) { sum -= d[at]; d[at] = x; sum += x; at = (at + 1) % 10; return sum / 10; }""",
    "set up by the first call": """static int ready, k; static int16_t y;
        int16_t f(int16_t x) { if (!ready) { k = 3; ready = 1; } return y += (x - y) >> k; }""",
    "with a meter": """static int16_t y; int peak; unsigned clipped;
        int16_t f(int16_t x) { y += (x - y) >> 2; if (y > peak) peak = y; if (x == 32767) clipped++; return y; }""",
    "on the heap": """#include <stdlib.h>
        #include <math.h>
        static struct lp { int32_t k, y; int32_t (*step)(struct lp *, int32_t); } *p;
        static int32_t step(struct lp *s, int32_t x) { return s->y += ((int64_t)s->k * (x - (int64_t)s->y)) >> 24; }
        void setup(void) { p = calloc(1, sizeof *p); p->k = lround((1 - exp(-0.05)) * (1 << 24)); p->step = step; }
        int32_t f(int32_t x) { return p->step(p, x); }""",
    "float": """static float s[2];
        float f(float x) { float y = 0.2f * x + s[0]; s[0] = 0.4f * x + 0.5f * y + s[1]; s[1] = 0.2f * x - 0.3f * y; return y; }""",
    "float average": "float f(float x) { static float y; y += 0.1f * (x - y); return y / 2; }",
    "float with double gains": "float f(float x) { static float y; return y = 0.05 * x + 0.95 * y; }",
    "double state": "float f(float x) { static double y; y += (x * 0.3f - y) * 0.001; return y; }",
    "long fir summed in double": """static float d[60];
        float f(float x) { double s = 0.5 * x; for (int k = 59; k; k--) s += (k - 30) * 0.001 * (d[k] = d[k - 1]); d[0] = x; return s; }""",
    "integers through floats": """static float y; static int16_t x1;
        int16_t f(int16_t x) { y = 0.04f * (x + x1) + 0.9f * y; x1 = x; return (int16_t)y; }""",
    "rounded and saturated from floats": """#include <math.h>
        int16_t f(int16_t x) { static float y; long v = lrintf(y = 0.3f * x + 0.8f * y); return v > 32767 ? 32767 : v < -32768 ? -32768 : v; }""",
    "double block": """static double z[2];
        void f(const double *in, double *out, unsigned n) { double a = z[0], b = z[1];
            while (n--) { double w = *in++ - (-1.6 * a + 0.7 * b); *out++ = (w + 2 * a + b) * 0.025; b = a; a = w; }
            z[0] = a; z[1] = b; }""",
    "unrolled block": """static int16_t y;
        #define STEP *out++ = y += (*in++ - y) >> 3;
        void f(const int16_t *in, int16_t *out, size_t n) { for (; n >= 4; n -= 4) { STEP STEP STEP STEP } while (n--) STEP }""",
}

CPP = """
#include <algorithm>
#include <array>
#include <cstdint>
namespace dsp {
struct Stage { virtual std::int16_t step(std::int16_t) = 0; };
template <int Shift> class Lowpass : public Stage {
    std::array<int32_t, 1> y{};
    int gain;
public:
    explicit Lowpass(int gain) : gain(gain) {}
    int16_t step(int16_t x) override { y[0] += (gain * x - y[0]) >> Shift; return std::clamp<int32_t>(y[0], -32768, 32767); }
};
}
static dsp::Lowpass<3> first(2);
int16_t f(int16_t x) { static dsp::Lowpass<4> second(1); dsp::Stage &stage = second; return stage.step(first.step(x)); }
"""

/* Enough for a sketch to compile. Output does nothing; input is defined nowhere, so using it is refused. */
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
typedef uint8_t byte;
typedef uint16_t word;
typedef bool boolean;
enum { LOW, HIGH };
enum { INPUT, OUTPUT, INPUT_PULLUP };
enum { DEC = 10, HEX = 16, LED_BUILTIN = 13, A0, A1, A2, A3, A4, A5, A6, A7 };
#define PI M_PI
#define HALF_PI M_PI_2
#define TWO_PI (2 * M_PI)
#define PROGMEM
#define IRAM_ATTR
#define F(text) text
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define constrain(x, low, high) ((x) < (low) ? (low) : (x) > (high) ? (high) : (x))
#define sq(x) ((x) * (x))
#define FXVERIFY_NOTHING(name) template <class... T> void name(T...) {}
FXVERIFY_NOTHING(pinMode) FXVERIFY_NOTHING(digitalWrite) FXVERIFY_NOTHING(analogWrite) FXVERIFY_NOTHING(delay)
FXVERIFY_NOTHING(delayMicroseconds) FXVERIFY_NOTHING(analogReadResolution) FXVERIFY_NOTHING(analogReference)
FXVERIFY_NOTHING(interrupts) FXVERIFY_NOTHING(noInterrupts)
int analogRead(int);
int digitalRead(int);
unsigned long millis();
unsigned long micros();
inline long map(long x, long from, long to, long onto, long upto)
{
    return onto + (x - from) * (upto - onto) / (to - from);
}
static struct {
    FXVERIFY_NOTHING(begin) FXVERIFY_NOTHING(print) FXVERIFY_NOTHING(println) FXVERIFY_NOTHING(printf)
    FXVERIFY_NOTHING(write) FXVERIFY_NOTHING(flush)
    operator bool() { return true; }
} Serial;

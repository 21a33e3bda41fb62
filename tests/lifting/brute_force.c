/* Prints whether filter.c has an overflow, a limit cycle and an overflow oscillation, from every state. */
#include <stdio.h>
static int overflowed;
#define NOTE(overflows) (overflowed |= (overflows))
#include "filter.c"

static unsigned packed(void) { return (uint8_t)y1 << 8 | (uint8_t)y2; }

static unsigned step(unsigned state, int x)
{
    y1 = (int8_t)(state >> 8);
    y2 = (int8_t)state;
    f((int8_t)x);
    return packed();
}

int main(void)
{
    static unsigned queue[1 << 16], walk[1 << 16];
    static char reached[1 << 16];
    unsigned count = 1;
    reached[queue[0] = packed()] = 1;
    for (unsigned k = 0; k < count && !overflowed; k++)
        for (int x = -PEAK; x <= PEAK && x < 128; x++) {
            unsigned next = step(queue[k], x);
            if (!reached[next])
                reached[queue[count++] = next] = 1;
        }
    int overflow = overflowed, cycle = 0, oscillation = 0;
    for (unsigned start = 0; start < 1 << 16; start++) {
        unsigned state = start;
        for (; !walk[state]; state = step(state, 0))
            walk[state] = start + 1;
        if (walk[state] == start + 1) {
            overflowed = 0;
            for (unsigned on = step(state, 0); on != state;)
                on = step(on, 0);
            oscillation |= overflowed;
            cycle |= !overflowed && state;
        }
    }
    printf("%d %d %d\n", overflow, cycle, oscillation);
}

/* Pseudo-random numbers. rand, random and drand48 give the sequences that they give on Linux. */
#include <stdint.h>
#include <stdlib.h>

/* An additive lagged Fibonacci generator: x[n] = x[n - 3] + x[n - 31]. */
#define LONG_LAG 31
#define SHORT_LAG 3

static uint32_t history[LONG_LAG];
static int oldest, recent; /* equal until seeded */

static long next_additive(void) {
    uint32_t value = history[oldest] += history[recent];
    if (++oldest == LONG_LAG) oldest = 0;
    if (++recent == LONG_LAG) recent = 0;
    return value >> 1;
}

void srand(unsigned seed) {
    int32_t value = seed ? seed : 1;
    for (int index = 0; index < LONG_LAG; index++) {
        history[index] = value;
        value = 16807LL * value % INT32_MAX;
        if (value < 0) value += INT32_MAX;
    }
    oldest = SHORT_LAG;
    recent = 0;
    for (int warm_up = 0; warm_up < 10 * LONG_LAG; warm_up++) next_additive();
}

int rand(void) {
    if (oldest == recent) srand(1);
    return next_additive();
}

void srandom(unsigned seed) { srand(seed); }
long random(void) { return rand(); }

/* POSIX's 48-bit linear congruential generator. */
static uint64_t state48;

static uint64_t step48(uint64_t state) { return (state * 0x5deece66d + 0xb) & 0xffffffffffff; }

void srand48(long seed) { state48 = (uint64_t)(uint32_t)seed << 16 | 0x330e; }
double drand48(void) { return (state48 = step48(state48)) * 0x1p-48; }
long lrand48(void) { return (state48 = step48(state48)) >> 17; }
long mrand48(void) { return (int32_t)((state48 = step48(state48)) >> 16); }

int rand_r(unsigned *seed) {
    *seed = *seed * 1664525 + 1013904223;
    return step48(*seed) >> 17;
}

/* Prints checksums of arithmetic on awkward and random operands. They are the same whether the
   processor or the library computes. */
#include <complex.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#ifndef ROUNDS
#define ROUNDS 3000
#endif

static uint64_t state = 88172645463325252, sum;

static uint64_t next(void) {
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

static void note(uint64_t bits) { sum = (sum << 7 | sum >> 57) + (bits ^ sum >> 3); }

/* Few bits set, or few clear, make ties and carries likely. */
static uint64_t pattern(void) {
    switch (next() % 5) {
    case 0: return next() & next() & next();
    case 1: return next() | next() | next();
    case 2: return (uint64_t)1 << next() % 64;
    case 3: return -(next() % 2);
    default: return next();
    }
}

static uint64_t number(int exponent_bits, int fraction_bits) {
    int top = (1 << exponent_bits) - 1, near = next() % 32;
    int exponents[] = {0, top, near, top - near, top / 2 + near, top / 2 - near, top / 2, next() & top};
    uint64_t high = (next() & 1) << exponent_bits | exponents[next() % 8];
    return high << fraction_bits | pattern() >> (64 - fraction_bits);
}

static void note_float(float x) {
    uint32_t bits;
    memcpy(&bits, &x, sizeof x);
    note(x == x ? bits : 1);
}

static void note_double(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof x);
    note(x == x ? bits : 1);
}

#define TRY(type, bits_type, exponent_bits, fraction_bits, root)                                   \
    static void try_##type(void) {                                                                 \
        union { bits_type bits; type value; } first = {number(exponent_bits, fraction_bits)},      \
                                              second = {number(exponent_bits, fraction_bits)};     \
        type a = first.value, b = second.value;                                                    \
        type results[] = {a + b, a - b, a * b, a / b, -a, fabs(b), root(a), a < b ? a : b,         \
                          (int32_t)pattern(), (uint32_t)pattern(), (int64_t)pattern(), pattern()}; \
        for (unsigned i = 0; i < sizeof results / sizeof *results; i++) note_##type(results[i]);   \
        note_float(a);                                                                             \
        note_double((double)a * b);                                                                \
        note((a < b) | (a <= b) << 1 | (a == b) << 2 | (a != b) << 3 | !(a >= b) << 4 |            \
             !(a > b) << 5 | isunordered(a, b) << 6);                                              \
        if (fabs(a) < 0x1p31) note((int32_t)a);                                                    \
        if (a >= 0 && a < 0x1p32) note((uint32_t)a);                                               \
        if (fabs(a) < 0x1p63) note((int64_t)a);                                                    \
    }

TRY(float, uint32_t, 8, 23, sqrtf)
TRY(double, uint64_t, 11, 52, sqrt)

static void try_integers(void) {
    uint64_t a = pattern(), b = pattern() >> next() % 64;
    int32_t x = a, y = b;
    note(a * b);
    note((int64_t)x * y);
    note((uint64_t)(uint32_t)x * (uint32_t)y);
    note(x / 7 + (uint32_t)x % 10 + (uint32_t)x * 12 + (uint32_t)x * -3);
    if (b) note(a / b), note(a % b);
    if (y) note((uint32_t)x / y), note((uint32_t)x % y);
    if (y && y != -1) note(x / y), note(x % y);
}

static __attribute__((noinline)) double complex turned(double complex z) { return z * I; }
static __attribute__((noinline)) long double complex doubled(long double complex z) { return z + z; }

/* Independent divisions with a little work between them can lose a result on a LEON3FT. */
static __attribute__((noinline)) void divide_all(double *restrict out, const double *in, float *halves) {
    out[0] = in[0] / in[1];
    out[1] = (in[2] + in[3]) / (in[4] * in[5]);
    out[2] = in[5] / in[2];
    halves[0] = halves[2] + halves[3];
    halves[1] = halves[2] * halves[3];
}

static void report(const char *name, void (*try)(void)) {
    for (int round = 0; round < ROUNDS; round++) try();
    printf("%s %016llx\n", name, (unsigned long long)sum);
}

int main(void) {
    report("float", try_float);
    report("double", try_double);
    report("integers", try_integers);
    double out[3], in[] = {1, 2, 3, 4, 5, 6};
    float halves[] = {0, 0, 1.5, 2};
    divide_all(out, in, halves);
    printf("%g %g %g %g %g\n", out[0], out[1], out[2], halves[0], halves[1]);
    printf("%g %Lg\n", creal(turned(1 + 2 * I)), cimagl(doubled(1 + 2 * I)));
}

/* Global register variables, and the operands of inline assembly that firmware uses. */
#include <stdint.h>
#include <stdio.h>

static __attribute__((noinline)) int busy(const volatile int *v) {
    int a = v[0], b = v[1], c = v[2], d = v[3], e = v[4], f = v[5], g = v[6], h = v[7];
    return (a * b + c * d) ^ (e * f + g * h) ^ (a + h) * (b + g) * (c + f) * (d + e);
}

struct cpu {
    int depth;
};
register struct cpu *current __asm__("g6");
register unsigned char small __asm__("%g2");

static inline __attribute__((always_inline)) int shifted(int value, const int count) {
    __asm__("sll %0, %1, %0" : "+r"(value) : "i"(count));
    return value;
}

static volatile uint64_t counter = 0x100000002;

int main(void) {
    static struct cpu cpus[2];
    static int values[8] = {1, 2, 3, 4, 5, 6, 7, 8};
    current = cpus;
    small = 255;
    small += 3;
    current++->depth = busy(values);
    current->depth = small;
    printf("%d %d %d\n", cpus[0].depth, cpus[1].depth, (int)(current - cpus));

    uint64_t pair, sum = counter;
    __asm__ volatile("ldd [%1], %0" : "=r"(pair) : "r"(&counter) : "memory");
    __asm__("addcc %L0, %L1, %L0; addx %H0, %H1, %H0" : "+r"(sum) : "r"(pair + 0xffffffff) : "cc");
    counter = sum;
    printf("%llx %llx\n", (unsigned long long)pair, (unsigned long long)counter);
#ifdef __OPTIMIZE__
    if (shifted(3, 4) != 48) return 1;
#endif
}

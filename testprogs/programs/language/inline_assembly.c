/* Operands of inline assembly: named, tied, in memory, and in named registers. */
#include <assert.h>

static long write_out(const char *text, long length) {
    register long number __asm__("g1") = 4;
    register long first __asm__("o0") = 1;
    register const char *second __asm__("o1") = text;
    register long third __asm__("o2") = length;
    __asm__ volatile("ta 0x10" : "+r"(first) : "r"(number), "r"(second), "r"(third) : "memory", "cc");
    return first;
}

/* A statement without any code, at the very start. */
__attribute__((noinline)) static int count_nines(const char *digit) {
    __asm__("");
    int count = 0;
    while (*digit++ == '9')
        count++;
    return count;
}

int main(void) {
    int sum, stored = 0, value = 40;
    __asm__("add %[left], %2, %0" : "=r"(sum) : [left] "r"(value), "rI"(2));
    __asm__("sll %0, 1, %0" : "=r"(value) : "0"(sum));
    __asm__("st %1, %0" : "=m"(stored) : "r"(value));
    float real = 2;
    __asm__("fnegs %0, %0" : "+f"(real));
    assert(sum == 42 && stored == 84 && real == -2);
    assert(count_nines("9981") == 2);
    assert(write_out("direct\n", 7) == 7);
}

/* expect
output:
direct
*/

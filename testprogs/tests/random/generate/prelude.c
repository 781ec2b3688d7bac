#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
struct pair { unsigned first; short second; unsigned char third; };
struct flags { unsigned low : 3; int middle : 9; _Bool set : 1; unsigned long long high : 40; };
union word { unsigned whole; unsigned short halves[2]; unsigned char bytes[4]; };
unsigned total, table[16];
unsigned long long wide;
double real;
struct pair shared, spare;
struct flags status;
union word mixed;
volatile unsigned input = 5;
/* How many more recursive calls may be made. */
int credit;
/* An access that may crash is added to checksum, so that it is never dead. */
unsigned checksum, divisors[4] = {3, 1, 4, 2};
unsigned pool[4] = {3, 1, 4, 1}, *pointers[4] = {pool, pool + 1, pool + 2, pool};
__attribute__((noinline)) unsigned opaque(unsigned value) { return value + input; }
static unsigned gather(int count, ...) {
    va_list rest;
    va_start(rest, count);
    unsigned sum = va_arg(rest, unsigned long long) >> 3;
    while (count-- > 0) {
        sum = sum * 3 + va_arg(rest, unsigned);
    }
    va_end(rest);
    return sum;
}
static void on_signal(int number) {
    unsigned seen = total + number;
    total ^= seen >> 3;
    shared.first += seen;
}
static void on_crash(int number) {
    int code = 64 + number;
    _Exit(code);
}

/* Counting and reordering bits, for which SPARC V8 has no instructions. */
#include "halves.h"

int __clzsi2(uint32_t value) {
    static const unsigned char in_nibble[16] = {4, 3, 2, 2, 1, 1, 1, 1};
    int count = 0;
    if (!(value >> 16)) count += 16, value <<= 16;
    if (!(value >> 24)) count += 8, value <<= 8;
    if (!(value >> 28)) count += 4, value <<= 4;
    return count + in_nibble[value >> 28];
}

int __popcountsi2(uint32_t value) {
    value -= value >> 1 & 0x55555555;
    value = (value & 0x33333333) + (value >> 2 & 0x33333333);
    return ((value + (value >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
}

uint32_t __bswapsi2(uint32_t value) {
    return value << 24 | (value & 0xff00) << 8 | (value >> 8 & 0xff00) | value >> 24;
}

int __ctzsi2(uint32_t value) { return 32 - __clzsi2(~value & (value - 1)); }
int __ffssi2(uint32_t value) { return 32 - __clzsi2(value & -value); }
int __clrsbsi2(int32_t value) { return __clzsi2(value ^ value >> 31) - 1; }
int __paritysi2(uint32_t value) { return __popcountsi2(value) & 1; }

int __clzdi2(uint64_t value) {
    return HIGH(value) ? __clzsi2(HIGH(value)) : 32 + __clzsi2(LOW(value));
}

int __ctzdi2(uint64_t value) {
    return LOW(value) ? __ctzsi2(LOW(value)) : 32 + __ctzsi2(HIGH(value));
}

int __ffsdi2(uint64_t value) { return value ? __ctzdi2(value) + 1 : 0; }
int __clrsbdi2(int64_t value) { return __clzdi2(value ^ value >> 63) - 1; }
int __popcountdi2(uint64_t value) { return __popcountsi2(HIGH(value)) + __popcountsi2(LOW(value)); }
int __paritydi2(uint64_t value) { return __paritysi2(HIGH(value) ^ LOW(value)); }
uint64_t __bswapdi2(uint64_t value) { return JOIN(__bswapsi2(value), __bswapsi2(HIGH(value))); }

/* No local of these functions is ever computed at -O2, so each is a DWARF expression there. */
#define OPAQUE __attribute__((noinline))

volatile int words[] = {-1000003, 37, 2000000011, -5, 7, 7};
volatile long long doublewords[] = {-81985529216486895LL, 4294967311LL};
volatile double reals[] = {-1234.5625, 0.1};

OPAQUE void keep(long long integer, double real) {
    static volatile long long kept_integer;
    static volatile double kept_real;
    kept_integer = integer;
    kept_real = real;
}

OPAQUE void narrow(int a, int b) {
    unsigned u = a, v = b;
    int sum = a + b, difference = a - b, negative = -a, complement = ~a;
    int quotient = a / b, remainder = a % b;
    unsigned product = u * v, unsigned_quotient = u / v, unsigned_remainder = u % v;
    int bits = (a & b) ^ (a | 0x5555);
    unsigned left = u << (b & 31), logical = u >> (b & 31);
    int arithmetic = a >> (b & 31);
    signed char byte = a;
    unsigned char unsigned_byte = a;
    short half = a;
    int less = a < b, below = u < v, at_least = a >= b, not_above = u <= v, same = a == b;
    long long widened = a, wide_product = (long long)a * b;
    unsigned long long unsigned_product = (unsigned long long)u * v;
    double real = a, unsigned_real = u;
    keep(a, 0); /* stop */
    keep(b, 0);
}

OPAQUE void wide(long long a, long long b) {
    unsigned long long u = a;
    long long sum = a + b, negative = -a, arithmetic = a >> 7, constant = -1LL - 0xffffffffLL;
    unsigned long long masked = u & 0xf0f0f0f0f0f0f0f0, left = u << 9, logical = u >> 41;
    int high = a >> 32, less = a < b, below = u < (unsigned long long)b;
    keep(a, 0); /* stop */
    keep(b, 0);
}

OPAQUE void floating(void) {
    double x = reals[0], y = reals[1];
    double sum = x + y, quotient = x / y, negative = -x, constant = 2.5;
    double scaled = x * 0.1 + 3;
    float rounded = y;
    int truncated = x, less = x < y;
    keep(0, x * y); /* stop */
}

int main(void) {
    for (int i = 0; i < 6; i += 2)
        narrow(words[i], words[i + 1]);
    wide(doublewords[0], doublewords[1]);
    floating();
    return 0;
}

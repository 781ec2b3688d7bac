/* `optimize` may ask for a more forgiving language, by attribute or by pragma. */
#include <assert.h>
#include <limits.h>

__attribute__((noinline, optimize("O2,no-strict-aliasing")))
static int overwritten(int *whole, float *real) {
    *whole = 1;
    *real = 0;
    return *whole;
}

#pragma GCC optimize("-fwrapv")
__attribute__((noinline)) static int has_successor(int n) { return n + 1 > n; }

int main(void) {
    static volatile int largest = INT_MAX;
    static int word, *volatile address = &word;
    assert(overwritten(address, (float *)address) == 0);
    assert(!has_successor(largest));
}

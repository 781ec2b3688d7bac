/* Loops that are unrolled or do two rounds for each test, at every small count. */
#include <assert.h>

#define OPAQUE __attribute__((noinline))

static int cells[16];

OPAQUE static int upwards(int from, int to) {
    int sum = 0;
    for (int i = from; i < to; i++)
        sum += i;
    return sum;
}

OPAQUE static int downwards(int from, int to) {
    int sum = 0;
    for (int i = from; i >= to; i--)
        sum += cells[i];
    return sum;
}

OPAQUE static int *find(int *from, int *to, int wanted) {
    for (; from != to; from += 3)
        if (*from == wanted)
            break;
    return from;
}

OPAQUE static int polynomial(int x) {
    int factors[3] = {2, 3, 5}, value = 0;
    for (int i = 0; i < 3; i++)
        value = value * x + factors[i];
    return value;
}

int main(void) {
    for (int i = 0; i < 15; i++)
        cells[i] = i;
    for (int n = 0; n < 6; n++) {
        assert(upwards(0, n) == n * (n - 1) / 2);
        assert(upwards(n, 0) == 0);
        assert(downwards(n, 1) == n * (n + 1) / 2);
        assert(find(cells, cells + 3 * n, 9) == cells + (n > 3 ? 9 : 3 * n));
    }
    assert(polynomial(10) == 235);
    return 0;
}

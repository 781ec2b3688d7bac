/* Run-time lengths, and the stack that such arrays take and give back. */
#include <alloca.h>
#include <assert.h>
#include <stdint.h>

static int corner(int rows, int columns, int grid[rows][columns++]) {
    assert(sizeof *grid == (columns - 1) * sizeof(int));
    return grid[rows - 1][columns - 2];
}

int main(void) {
    int length = 3;
    typedef int row[length++];
    row grid[2];
    grid[1][2] = 42;
    assert(length == 4 && sizeof grid == 24 && &grid[1] - grid == 1 && corner(2, 3, grid) == 42);
    assert(sizeof(char[length++]) == 4 && length == 5);

    uintptr_t first = 0;
    int round = 0;
again:
    for (;;) {
        char buffer[length * 100];
        if (!first) first = (uintptr_t)buffer;
        assert(first == (uintptr_t)buffer);
        if (++round < 3) continue;
        if (round < 6) goto again;
        break;
    }

    char *kept;
    {
        char scratch[length];
        kept = alloca(1);
        *kept = scratch[0] = 7;
    }
    _Alignas(64) char aligned[length * 100];
    _Alignas(32) int fixed = 1;
    for (int i = 0; i < length * 100; i++) aligned[i] = 0;
    assert(*kept == 7 && (uintptr_t)aligned % 64 == 0 && (uintptr_t)&fixed % 32 == 0 && fixed);
}

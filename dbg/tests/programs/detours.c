#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#define APART __attribute__((noinline))

static jmp_buf escape;
int table[6] = {9, 2, 7, 4, 11, 3};
int calls, sum;

APART int depth(int n) {
    int kept = n * 3 + calls++;
    if (n == 0)
        return kept;
    int below = depth(n - 1);
    return below * 2 + kept;
}

APART int odd(int n);
APART int even(int n) {
    if (n == 0)
        return 1;
    return odd(n - 1);
}
APART int odd(int n) {
    if (n == 0)
        return 0;
    return even(n - 1);
}

APART int halve(int n) {
    while (n > 9)
        n /= 2;
    return n;
}

static int compare(const void *left, const void *right) {
    int difference = *(const int *)left - *(const int *)right;
    return difference;
}

APART int choose(int kind, int x) {
    switch (kind) {
    case 0: x += 5; break;
    case 1: x = halve(x * 40); break;
    case 2: x -= 9;
    case 3: x ^= 3; break;
    case 4: return depth(1);
    case 5: x *= x; break;
    }
    return x;
}

APART void leave(int n) {
    if (n == 0)
        longjmp(escape, 7);
    leave(n - 1);
    calls++;
}

APART int left(int x) { sum += x; calls += 2; table[5] = sum * calls + 1; return table[5] + 4; }
APART int right(int x) { sum -= x; calls += 2; table[5] = sum * calls + 1; return table[5] + 4; }
int (*volatile turns[2])(int) = {left, right};

int main(void) {
    int total = 0, seen = 0;
    for (int i = 0; i < 6; i++) {
        if (table[i] > 5)
            seen = i;
        total += choose(i, table[i]);
    }
    total += halve(total) + halve(seen + 50);
    total += even(3);
    total += depth(9);
    qsort(table, 4, sizeof *table, compare);
    for (int i = 0; i < 2; i++)
        total += turns[i](i + seen);
    sum = total;
    if (!setjmp(escape))
        leave(2);
    printf("%d\n", sum);
    return sum & 63;
}

/* Functions, arms and tails that -Os keeps one copy of. */
#include <stdio.h>
int errors, last, acc[4], grid[3][4];
__attribute__((noinline)) int report(int code, int v) { errors += code; last = v; return -code; }
__attribute__((noinline)) int twin_a(int x, int y) { int s = x * 3 + y; int t = s ^ 5; acc[0] += t; return report(1, t) + s; }
__attribute__((noinline)) int twin_b(int p, int q) { int m = p * 3 + q; int n = m ^ 5; acc[0] += n; return report(1, n) + m; }
__attribute__((noinline)) int check(int w, int h) {
    int why = 0;
    if (w < 0) {
        why = 1;
        acc[1] += w;
        return report(2, w);
    }
    if (h < 0) {
        why = 2;
        acc[1] += h;
        return report(2, h);
    }
    if (w > 9) {
        why = 3;
        acc[1] += w;
        return report(2, w);
    }
    return w * h;
}

__attribute__((noinline)) void arms(int k, int *p) {
    int tag = 0;
    switch (k & 3) {
    case 0:
        tag = 10;
        acc[2] = *p + 1;
        acc[3] = acc[2] * 5;
        last = acc[3] - k;
        break;
    case 1:
        tag = 20;
        acc[2] = *p + 2;
        acc[3] = acc[2] * 5;
        last = acc[3] - k;
        break;
    case 2:
        last = 0;
        tag = 30;
        acc[2] = *p + 2;
        acc[3] = acc[2] * 5;
        last = acc[3] - k;
        break;
    default:
        tag = 40;
    }
    errors++;
}

__attribute__((noinline)) int rows(int n) {
    int s = 0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < n; j++)
            s += grid[i][j] = grid[i][j] * 2 + i + j;
    acc[0] ^= s;
    acc[1] += s * 7;
    acc[2] -= s >> 1;
    return s;
}

__attribute__((noinline)) int cols(int n) {
    int t = 0;
    for (int a = 0; a < 3; a++)
        for (int b = 0; b < n; b++)
            t += grid[a][b] = grid[a][b] * 2 + a + b;
    acc[0] ^= t;
    acc[1] += t * 7;
    acc[2] -= t >> 1;
    return t + 1;
}

__attribute__((noinline)) int odd(int n);
__attribute__((noinline)) int even(int n) { if (n == 0) return report(0, 1); int r = odd(n - 1); return r + n; }
__attribute__((noinline)) int odd(int n) { if (n == 0) return report(0, 0); int r = even(n - 1); return r + n; }
int (*table[2])(int, int) = {twin_a, twin_b};
int main(void) {
    int r = 0;
    for (int i = 0; i < 5; i++) {
        r += table[i & 1](i, r & 7);
        r += check(i * 4 - 2, 3 - i * 2);
        arms(i, &r);
        r += i & 1 ? rows(3) : cols(4);
    }
    r += twin_b(1, 2) + twin_a(3, 4);
    r += even(5);
    printf("%d %d %d\n", r, errors, acc[0]);
}

/* expect
output:
1219 20 821
*/

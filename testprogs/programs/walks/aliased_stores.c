/* Stores that overlap, through pointers, bytes, unions and bit-fields. */
#include <stdio.h>
#include <string.h>
struct P { int x, y; short z; };
struct B { unsigned a : 3; int b : 7; unsigned c : 1; long long d : 40; };
int g, h, tab[6], *gp = &h;
static int only_written;
struct P pt;
struct B bf;
union { unsigned w; unsigned char b[4]; float f; } u;
char buf[12];
static int peek(const int *p) { return *p + 1; }
__attribute__((noinline)) static int square(int v) { return v * v; }
__attribute__((noinline)) static void clobber(int v) { g = v; }
static void bump(int *a, int *b, int n) {
    for (int i = 0; i < n; i++) {
        *a += i;
        g += 2;
        *b ^= *a;
    }
}

__attribute__((noinline)) void overwrite(int *p, int *q, int v) {
    *p = v;
    *q = v + 1;
    *p = v + 2;
    g = 1;
    h = square(v);
    g = 2;
    clobber(7);
    g = 3;
    only_written = v;
    only_written++;
}

__attribute__((noinline)) void bytes(struct P *p, int k) {
    struct P t = {k, k + 1, 3};
    unsigned char *c = (unsigned char *)&t;
    c[3] = 9;
    t.y += c[7];
    memcpy(p, &t, 8);
    memset(&t, 0, sizeof t);
    p->z = 4;
    p->z = t.x + 5;
    u.w = 0x01020304;
    u.b[1] = k;
    u.w += 1;
    memset(buf, 0, 12);
    memcpy(buf, "hello", 6);
    buf[1] = 'a' + k;
    memcpy(buf, "bye", 3);
}

__attribute__((noinline)) void bits(int n) {
    struct B l = {1, -2, 0, 5};
    for (int i = 0; i < n; i++) {
        bf.a++;
        bf.b -= 3;
        l.d = l.d * 1000 - i;
        l.c = !l.c;
        bf.d = l.d;
    }
    bf.c = 1;
    bf.c = l.c;
}

int main(void) {
    int loc = 3, other = 4;
    bump(&loc, &other, 3);
    bump(&g, &h, 4);
    bump(&tab[2], &tab[2], 11);
    overwrite(&tab[1], &tab[1], 5);
    overwrite(&g, &h, 6);
    overwrite(&loc, &g, 8);
    for (int i = 0; i < 12; i++) {
        pt.x += tab[i % 6];
        tab[2] += i;
        if (i & 1)
            h = peek(&pt.x);
    }
    bytes(&pt, 1);
    bits(4);
    bytes(&pt, 2);
    printf("%d %d %d %d %d %s %d\n", loc, other, g, h, pt.x, buf, bf.b);
}

/* expect
output:
10 5 3 44 9 byelo -12
*/

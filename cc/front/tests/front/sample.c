/* Uses much of the language on few names, so that a changed word often still means something. */
enum e { A, B = 5 };
struct r { int a : 3; unsigned long long b : 40; union { char c[4]; float f; }; int t[]; };
struct __attribute__((packed)) k { char a; long long b : 61; };
typedef long double Q;
int i = B, *p = &i, v[3][2] = {[1] = {1, 2}, [0 ... 1][1] = 7}, old();
char c, *t = "text" + 1;
_Bool b;
Q q = 1.5L / 3;
double d;
_Complex double z = 1 + 2.0i;
struct r s = {1, 2, .c = "ab", {1}}, *w = &s;
struct k k;
void *n;
extern struct none none;
static void end(int *a) { *a = 0; }
static inline struct k id(struct k a) { return a; }
int old(a, f) short a; float f; { return a + f; }
Q sum(int a, ...) {
    __builtin_va_list l;
    __builtin_va_start(l, a);
    return __builtin_va_arg(l, Q) + __builtin_va_arg(l, struct k).b;
}
int all(int a, int m[a][a]) {
    static void *to[] = {&&one, &&two};
    int x __attribute__((cleanup(end))) = 1, y[] = {i, c, [4] = d};
    _Alignas(32) struct k u = {c, i};
    goto *to[a];
one:
    for (int j = 0; j < a; j++) {
        typeof(d) l[j][a];
        if (j && !b || d) continue; else if (l[i][0]) break;
        i += sizeof l + sizeof(int[a]) + _Alignof(Q);
    }
two:
    switch (s.b) { case A: case 2 ... B: x--; default: ++*p; }
    do z *= z / q + ~z - c; while (z == d);
    while (w->a--) k = b ? id(u) : (struct k){.b = y[1]};
    q = -q + (i ?: c) + sum(1, q, k) + __real__ z;
    n = p + m[i][c] - (p - &i);
    b = ({ int j = i; if (j) goto one; j << c; }) % 3;
    i = _Generic(d, double: c, default: s) + __builtin_offsetof(struct r, c[i]) + (int)n;
    b = __builtin_mul_overflow(i, k.b, &c) | __builtin_isnan(q) | __builtin_expect(i, 0);
    i = __builtin_clz(i) + __builtin_fabs(d) + __builtin_sqrt(d) + __builtin_isless(d, q);
    __builtin_memcpy(n, &d, 8);
    __sync_fetch_and_add(p, i), __atomic_compare_exchange_n(p, &i, c, 0, 0, 0);
    n = __builtin_alloca(i);
    asm("add %1, %2, %0" : "=r"(i) : "0"(c), "rI"(3), "m"(d));
    return (void)d, x;
}

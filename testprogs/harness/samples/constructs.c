struct s { int a : 3, : 0; union { char b[4]; float f; }; long long c[]; } x = { .b[1 ... 2] = 1, .c = { 2 } };
enum e : short { A = sizeof x, B = _Alignof(struct s) << 2 }; char *p = &x.b[B] - 1, t[] = "ab" "c";

int f(int n, int m[n][n + 1], ...) { __builtin_va_list l; __builtin_va_start(l, m);
typeof(*m) v; for (int i = 0; i < n; i++) switch (i) { case 1 ... 3: continue; default: v[i] ^= 1; }
return __builtin_va_arg(l, int) ?: ({ void *q = &&out; goto *q; out: sizeof v; }); }

_Complex double z = 1.5 + 2i; long double g(a) float a; { z *= a; return __real__ z / 0x1p-3L; }
int h(unsigned char c) { int r; return _Generic(c, int: 1, default: __builtin_add_overflow(c, 2LL, &r)); }

void done(int *); static _Atomic int n __attribute__((aligned(8), section("d")));
int k(void) { int a __attribute__((cleanup(done))) = n++; do asm("mov %1, %0" : "=r"(a) : "I"(3));
while (!(struct { int y[2]; }){ { a } }.y[1] && __sync_fetch_and_add(&a, 1)); return a; }

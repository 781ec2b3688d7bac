/* Arguments and results of every kind, with prototypes, in the old style, and through `...`. */
#include <assert.h>
#include <stdarg.h>

struct triple { char a, b, c; };

static struct triple rotate(struct triple it) {
    char first = it.a;
    it.a = it.b, it.b = it.c, it.c = first;
    return it;
}

static double old_style(narrow, single, pointer)
char narrow;
float single;
int pointer[];
{
    return narrow + single + *pointer;
}

static float with_prototype(float);
static float with_prototype(single) float single; { return single; }

static long double total(int unused, ...) {
    va_list list, copy;
    va_start(list, unused);
    long double sum = va_arg(list, double);
    va_copy(copy, list);
    sum += va_arg(list, long long);
    sum += va_arg(list, struct triple).c;
    sum += va_arg(list, long double);
    sum += __imag__ va_arg(list, _Complex float);
    sum += va_arg(copy, long long);
    va_end(copy);
    va_end(list);
    return sum;
}

static _Complex double square(_Complex double z) { return z * z; }

void never_defined(void);
inline int inline_with_external(int n) { return n + 1; }
extern int inline_with_external(int);
static inline void never_emitted(void) { never_defined(); }

int main(void) {
    struct triple start = {1, 2, 3};
    assert(rotate(rotate(start)).a == 3 && start.a == 1);
    assert((start.a ? rotate(start) : start).a == 2);
    assert(old_style(0x101, 0.5f, (int[]){2}) == 3.5 && with_prototype(2) == 2);
    assert(total(0, 0.5f, 1ll << 40, start, 0x1p-60L, 2.0if) == 0x1p41L + 5.5 + 0x1p-60L);
    assert(square(1 + 2.0i) == -3 + 4.0i && square(3.0i) / (2 * ~1.0i) == -4.5i);
    assert(inline_with_external(1) == 2);
    if (0) never_defined();
    if (sizeof(int) == 8 && start.a) never_defined();
}

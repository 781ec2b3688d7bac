/* Control that leaves the usual way: longjmp, handlers, callbacks, cleanups, computed gotos and Duff's device. */
#include <stdio.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
static jmp_buf env;
int depth, log_[8], total;
volatile sig_atomic_t hits;
static void fail(int code) { log_[code & 7]++; longjmp(env, code); }
static int descend(int n, int acc) {
    int mine = n * 3 + acc;
    depth++;
    if (n == 0)
        fail(acc % 5 + 1);
    int r = descend(n - 1, mine);
    depth--;
    return r + mine;
}

static void handler(int sig) { int twice = sig * 2; hits += twice > 0; }
static int cmp(const void *a, const void *b) {
    int x = *(const int *)a, y = *(const int *)b;
    int d = x - y;
    total++;
    return d;
}

static void release(int *p) { total += *p; *p = 0; }
static int guarded(int k) {
    __attribute__((cleanup(release))) int a = k;
    for (int i = 0; i < 3; i++) {
        __attribute__((cleanup(release))) int b = i + k;
        if (b == 3)
            continue;
        if (b == 5)
            return a + b;
        a++;
    }
    return a;
}

static int machine(const char *code) {
    static void *ops[] = {&&inc, &&dbl, &&neg, &&end};
    int acc = 1, pc = 0;
    goto *ops[code[pc++] - '0'];
inc:
    acc++;
    goto *ops[code[pc++] - '0'];
dbl:
    acc *= 2;
    goto *ops[code[pc++] - '0'];
neg:
    acc = -acc;
    goto *ops[code[pc++] - '0'];
end:
    return acc;
}

static void duff(int *to, const int *from, int count) {
    int n = (count + 3) / 4;
    switch (count % 4) {
    case 0: do { *to++ = *from++;
    case 3:      *to++ = *from++;
    case 2:      *to++ = *from++;
    case 1:      *to++ = *from++;
            } while (--n > 0);
    }
}

int main(void) {
    volatile int round = 0;
    int fixed = 42;
    int v[6] = {5, 3, 9, 1, 7, 2};
    int w[6] = {0};
    if (setjmp(env))
        total += fixed;
    if (round < 3) {
        round++;
        descend(round, round);
    }
    signal(SIGUSR1, handler);
    for (int i = 0; i < 2; i++) {
        total += i;
        raise(SIGUSR1);
    }
    qsort(v, 6, sizeof v[0], cmp);
    total += guarded(2);
    total += guarded(4);
    total += machine("0112013");
    duff(w, v, 6);
    duff(w, v + 2, 3);
    printf("%d %d %d %d\n", total, depth, hits, w[0]);
}

/* expect
output:
164 9 2 3
*/

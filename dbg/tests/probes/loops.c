/* Loops with something of each kind to ask about. The tests name lines by their comments. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define ROUNDS 30000
#define APART __attribute__((noinline))

struct node {
    struct node *next;
    int x;
    signed small : 5;
    unsigned wide : 20;
    double weight;
};
struct { volatile unsigned busy; int seldom; volatile unsigned also_busy; } page;
int counter, table[64], signals, *volatile nothing;
char name[16];
struct node *heap;

APART unsigned stir(struct node *p, unsigned state, int n) {
    unsigned dead = 0;
    double dead_mean = 0;
    long long product = 1;
    for (int i = 0; i < n; i++) {
        state = state * 1664525 + 1013904223; /* stir */
        counter += state >> 31;
        if (state & 0x100)
            dead += table[i & 63]; /* guarded */
        dead_mean += (state >> 8) / 3.0;
        product = product * 3 + (signed char)state;
    }
    return state + (product & 1) + p->x; /* stirred */
}

APART void touch(struct node *p, int n) {
    int marks[4] = {0}, last = -1;
    for (int i = 0; i < n; i++) {
        page.busy += i; /* touch */
        page.also_busy ^= i;
        p->small = i;
        p->wide += 3;
        if (i % 9000 == 8999) {
            page.seldom++;
            p->x = i;
            marks[i / 9000 % 4] = last = i;
            strcpy(name, i & 8 ? "one" : "other");
        }
        p->weight += 0.25;
        if (i == 20000)
            raise(SIGALRM);
    }
    table[0] = marks[n & 3] + last; /* touched */
}

APART int fib(int n) {
    if (n < 2)
        return n; /* leaf */
    int first = fib(n - 1); /* first */
    return first + fib(n - 2);
}

static int twice(int n) {
    int total = 0;
    for (int i = 0; i < n; i++)
        total += page.busy++ & 3; /* inlined */
    return total;
}

/* The store to `counter` can be put off over the calls. */
APART static int pure(int i) {
    return i * i + table[i & 63]; /* pure */
}
APART int calls(int n) {
    int sum = 0;
    for (int i = 0; i < n; i++) {
        counter = i;
        sum += pure(i);
    }
    return sum;
}

static void count_signal(int number) {
    signals += number;
}

int main(int argc, char **argv) {
    struct node *p = heap = calloc(1, sizeof *p);
    signal(SIGALRM, count_signal);
    for (int i = 0; i < 64; i++)
        table[i] = i * i;
    unsigned result = stir(p, 7, ROUNDS);
    touch(p, ROUNDS);
    result += fib(20);
    result += twice(ROUNDS); /* twice */
    result += calls(ROUNDS);
    result += *nothing; /* crash */
    return result;
}

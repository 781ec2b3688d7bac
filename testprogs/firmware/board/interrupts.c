/* Interrupts strike in the midst of deep calls, floating point and atomic updates. */
#include <doc/board.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

struct pair {
    short first, second;
};

static struct {
    atomic_uchar byte;
    atomic_schar neighbour;
    atomic_ushort half;
    atomic_uint word;
    atomic_ullong doubleword;
    _Atomic float real;
    _Atomic struct pair pair;
} counts;
static volatile unsigned ticks, raised;
static volatile double scratch = 1.5;
static _Thread_local int initialized = 7, zeroed;
static jmp_buf escape;

static __attribute__((noinline)) unsigned descend(unsigned depth, int escapes) {
    volatile unsigned own = depth;
    if (!depth && escapes) longjmp(escape, 5);
    return depth ? descend(depth - 1, escapes) * 3 + own : 1;
}

static void count(void) {
    counts.byte++;
    atomic_fetch_sub(&counts.neighbour, 1);
    __sync_fetch_and_add(&counts.half, 1);
    unsigned seen = counts.word;
    while (!atomic_compare_exchange_weak(&counts.word, &seen, seen + 1)) continue;
    counts.doubleword += 0x100000001;
    counts.real += 1;
    struct pair old = counts.pair, new;
    do new = (struct pair){old.first + 1, old.second - 1};
    while (!atomic_compare_exchange_strong(&counts.pair, &old, new));
}

static void on_tick(void) {
    /* A changing length keeps the interrupts from falling into step with the loop. */
    descend(ticks % 11, 0);
    scratch = scratch * 0.5 + 1;
    count();
    ticks++;
}

static void on_raise(void) { raised++; }

int main(void) {
    unsigned rounds = 0, wrong = 0, expected = descend(20, 0);
    board_every(300, on_tick);
    for (double sum = 0; ticks < 200; rounds++) {
        count();
        wrong += sum != rounds * 0.25;
        sum += 0.25;
        if (rounds % 4 == 0) wrong += descend(20, 0) != expected;
    }
    unsigned before = ticks;
    while (ticks == before) board_sleep();
    board_every(0, 0);

    unsigned total = rounds + ticks;
    struct pair pair = counts.pair;
    printf("wrong %u\n", wrong);
    printf("kept %d %d %d %d %d %d %d\n", counts.byte == (unsigned char)total,
           counts.neighbour == (signed char)-total, counts.half == (unsigned short)total,
           counts.word == total, counts.doubleword == total * 0x100000001, counts.real == total,
           pair.first == (short)total && pair.second == (short)-total);

    board_attach(9, on_raise);
    unsigned level = board_interrupts_off();
    board_raise(9);
    unsigned while_off = raised;
    board_interrupts_restore(level);
    while (!raised) continue;
    printf("raised %u %u, refused %d\n", while_off, raised, board_attach(16, on_raise));

    int thrown = setjmp(escape);
    if (!thrown) descend(20, 1);
    printf("thrown %d, thread %d %d\n", thrown, initialized, zeroed++);

    atomic_flag flag = ATOMIC_FLAG_INIT;
    int words[3], *_Atomic cursor = words;
    int was_set = atomic_flag_test_and_set(&flag), is_set = atomic_flag_test_and_set(&flag);
    atomic_fetch_add(&cursor, 2);
    printf("flag %d %d, cursor %d\n", was_set, is_set, (int)(atomic_exchange(&cursor, 0) - words));
    printf("heap %d %d\n", malloc(1 << 20) != 0, malloc(1 << 30) != 0);
    return 3;
}

/* Memory that stays in a register, and the cases in which it must not. */
#include <assert.h>

#define OPAQUE __attribute__((noinline))

static unsigned char wrapped;
static int unreachable_by_pointers, reachable;
static int mode, code;
int numbers[4];
extern int same_numbers[4] __attribute__((alias("numbers")));

OPAQUE static int count_until_wrap(int limit) {
    for (int i = 0; i < limit; i++) {
        wrapped += 100;
        if (wrapped < 50)
            return i;
    }
    return -1;
}

OPAQUE static void accumulate(int *target, int rounds) {
    for (int i = 0; i < rounds; i++) {
        unreachable_by_pointers += i;
        reachable += 1;
        *target *= 2;
    }
}

/* The table is read-only, so a store of what it holds would fault. */
OPAQUE static void clamp(int *level, const int *limits, int count) {
    for (int i = 0; i < count; i++)
        if (*level > limits[i])
            *level = limits[i];
}

/* At -Os the arms share their last store. */
OPAQUE static void fail(int kind) {
    if (kind > 0) {
        code = kind * 3;
        mode = 7;
    } else {
        code = 1 - kind;
        mode = 9;
    }
}

OPAQUE static int through_alias(int index) {
    same_numbers[index] = 1;
    numbers[index] = 2;
    return same_numbers[index];
}

int main(void) {
    static const int limits[3] = {4, 9, 5};
    assert(count_until_wrap(9) == 2 && wrapped == 44);
    assert(count_until_wrap(1) == -1 && wrapped == 144);
    accumulate(&reachable, 3);
    assert(unreachable_by_pointers == 3 && reachable == 14);
    clamp((int *)limits, limits, 3);
    fail(2);
    assert(code == 6 && mode == 7);
    fail(-2);
    assert(code == 3 && mode == 9);
    assert(through_alias(1) == 2);
    return 0;
}

/* stdatomic.h evaluates each argument once and returns the values from before. */
#include <assert.h>
#include <stdatomic.h>

int main(void) {
    atomic_int counters[2] = {5, 0}, *next = counters;
    assert(atomic_fetch_add(next++, 3) == 5 && next == counters + 1);
    assert(atomic_exchange_explicit(counters, 1, memory_order_relaxed) == 8);
    int expected = 2;
    assert(!atomic_compare_exchange_strong(counters, &expected, 9) && expected == 1);
    assert(atomic_compare_exchange_weak(counters, &expected, 9) && atomic_load(counters) == 9);

    int *_Atomic pointer = &expected;
    assert(atomic_exchange(&pointer, 0) == &expected && !atomic_load(&pointer));
    atomic_flag flag = ATOMIC_FLAG_INIT;
    assert(!atomic_flag_test_and_set(&flag) && atomic_flag_test_and_set(&flag));
}

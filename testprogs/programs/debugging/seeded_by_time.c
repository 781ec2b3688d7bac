/* Its course depends on the clock, which `doc-audit` makes the same for both builds. */
#include <assert.h>
#include <time.h>

int main(void) {
    struct timespec before, after;
    clock_gettime(CLOCK_MONOTONIC, &before);
    int ones = 0;
    for (long rest = before.tv_nsec; rest; rest /= 2)
        if (rest % 2)
            ones++;
    clock_gettime(CLOCK_MONOTONIC, &after);
    assert(ones < 30 && (after.tv_sec > before.tv_sec || after.tv_nsec >= before.tv_nsec));
}

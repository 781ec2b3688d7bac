/* A timer's handler interrupts atomic updates at each of their instructions in turn. */
#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>

static atomic_int count;
static volatile sig_atomic_t ticks;

static void tick(int number) {
    atomic_fetch_add(&count, 1);
    if (++ticks < 500)
        setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value = {0, 2 + ticks % 37}}, 0);
}

int main(void) {
    signal(SIGVTALRM, tick);
    tick(0);
    int own = 0;
    while (ticks < 500) {
        int seen = count;
        own += 3 + atomic_compare_exchange_strong(&count, &seen, seen + 1);
        atomic_fetch_add(&count, 1);
        count++;
        __sync_fetch_and_add(&count, 1);
    }
    return count != own + ticks;
}

/* Waits for a flag that is not volatile. The timer's second ring gives up on it. */
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

static int rings;

static void ring(int number) {
    if (rings++) _exit(1);
}

int main(void) {
    signal(SIGVTALRM, ring);
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 1000}, {0, 1000}}, 0);
    while (!rings) continue;
}

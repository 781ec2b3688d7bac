/* A handler of each kind, the one interrupted by the other. */
#include <signal.h>
#include <unistd.h>

volatile int caught;

void inner(int number) { caught = number; }

void outer(int number, siginfo_t *information, void *context) {
    kill(getpid(), SIGUSR2);
    caught += number;
}

int work(int count) { return kill(getpid(), SIGUSR1) + count; }

int main(void) {
    struct sigaction action = {.sa_flags = SA_SIGINFO};
    action.sa_sigaction = outer;
    sigaction(SIGUSR1, &action, 0);
    signal(SIGUSR2, inner);
    return work(42) + caught;
}

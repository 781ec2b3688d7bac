#include <signal.h>
#include <stdio.h>

volatile int spinning = 1, rounds;

void on_fault(int number) {
    signal(number, SIG_DFL);
}

__attribute__((noinline)) int peek(volatile int *address) {
    return *address;
}

/* It faults without an argument, and spins with one. */
int main(int argc, char **argv) {
    signal(SIGSEGV, on_fault);
    if (argc == 1)
        rounds = peek((int *)16);
    while (argc == 2 && spinning)
        rounds++;
    puts("done");
    return argc;
}

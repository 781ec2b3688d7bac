/* Catches a stack overflow on a stack of its own, and then skips a faulting instruction by changing
   the context that a handler is given. */
#define _GNU_SOURCE
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <ucontext.h>

static char stack[SIGSTKSZ];
static sigjmp_buf recovery;
static int *volatile nowhere = (int *)8;

static void recover(int number, siginfo_t *information, void *context) {
    ucontext_t *interrupted = context;
    greg_t *registers = interrupted->uc_mcontext.gregs;
    printf("signal %d, code %d, own stack %d\n", number, information->si_code,
           interrupted->uc_stack.ss_sp == stack);
    if (information->si_addr != nowhere) siglongjmp(recovery, 1);
    registers[REG_PC] = registers[REG_nPC];
    registers[REG_nPC] += 4;
}

static int descend(volatile int depth) { return descend(depth + 1) * 2 + depth; }

int main(void) {
    struct sigaction action = {.sa_flags = SA_SIGINFO | SA_ONSTACK};
    action.sa_sigaction = recover;
    sigaction(SIGSEGV, &action, 0);
    sigaltstack(&(stack_t){stack, 0, sizeof stack}, 0);
    if (!sigsetjmp(recovery, 1)) descend(0);
    *nowhere = 1;
    puts("survived");
}

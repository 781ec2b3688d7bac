/* Coroutines that are suspended deep in their calls, and a backtrace that counts those calls. */
#include <execinfo.h>
#include <stdio.h>
#include <ucontext.h>

static ucontext_t consumer, producer;
static char stack[32768];
static int item;

static int descend(int depth) {
    if (depth == 0) return 0;
    int below = descend(depth - 1);
    item = depth;
    if (depth % 4 == 0) swapcontext(&producer, &consumer);
    return below + depth;
}

static void produce(int depth, int a, int b, int c, int d, int e, int f, int last) {
    printf("sum %d, arguments %d %d\n", descend(depth), a + b + c + d + e + f, last);
    item = 0;
}

__attribute__((noinline)) static int count_calls(volatile int depth) {
    void *calls[32];
    return depth ? count_calls(depth - 1) + depth - depth : backtrace(calls, 32);
}

int main(void) {
    getcontext(&producer);
    producer.uc_stack.ss_sp = stack;
    producer.uc_stack.ss_size = sizeof stack;
    producer.uc_link = &consumer;
    makecontext(&producer, (void (*)(void))produce, 8, 12, 1, 2, 3, 4, 5, 6, 77);
    while (swapcontext(&consumer, &producer) == 0 && item) printf("item %d\n", item);

    getcontext(&consumer);
    if (++item < 3) setcontext(&consumer);
    printf("%d rounds, %d more calls\n", item, count_calls(9) - count_calls(0));
}

/* expect
output:
item 4
item 8
item 12
sum 78, arguments 21 77
3 rounds, 9 more calls
*/

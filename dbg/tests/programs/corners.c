#include <stdio.h>
int total = 5;
int spin(void) { for (volatile int i = 0;; i++); }
__attribute__((noinline)) int work(int total) {
    int twice = 2;
    /* é𝄞 */ return twice * total;
}
int main(int argc, char **argv) {
    puts("out");
    fputs("oops\n", stderr);
    puts("more");
    return work(argc + 2);
}

/* The third call of `label` overflows `tag` into the registers that its caller has saved. */
#include <stdio.h>
#include <string.h>
__attribute__((noinline)) static int label(const char *name, int id) {
    char tag[16];
    printf("unit %d at %.1f volts\n", id, id * 1.5);
    fflush(stdout);
    strcpy(tag, name);
    return tag[0];
}
char text[100];
__attribute__((noinline)) static int record(int id) {
    memset(text, 'D', 96);
    text[id == 3 ? 90 : 6] = 0;
    return label(text, id) + 1;
}
int main(void) {
    int sum = 0;
    for (int id = 1; id <= 4; id++)
        sum += record(id);
    printf("sum %d\n", sum);
    return 0;
}

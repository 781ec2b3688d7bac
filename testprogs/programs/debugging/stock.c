#include <stdio.h>

enum state { EMPTY, LOW, FULL = 5 };
typedef struct item {
    char name[8];
    int count;
    unsigned sealed : 1;
    enum state state;
    struct item *next;
} item;

item bolts = {"bolts", 40, 1, FULL, 0};
item nuts = {"nuts", 3, 0, LOW, &bolts};
int prices[12] = {7, 2};
int total;

static int scaled(int count, int factor) {
    int product = count * factor;
    return product + 1;
}

__attribute__((noinline)) int worth(const item *it, int index) {
    int value = scaled(it->count, prices[index]);
    total += value;
    return value;
}

__attribute__((noinline)) int depth(const item *it) {
    if (!it)
        return 0;
    int below = depth(it->next);
    total += below;
    return below + 1;
}

int main(int argc, char **argv) {
    int bonus = 15;
    double rate = argc * 0.1;
    int index = 0;
    for (const item *it = &nuts; it; it = it->next) {
        worth(it, index);
        index++;
    }
    int length = depth(&nuts);
    printf("%d items worth %d at %g\n", length, total + bonus, rate);
    return 0;
}

/* expect
output:
2 items worth 119 at 0.1
*/

/* Sorts ten items. The first loop header has a slip: `i == 0` where `i = 0` was meant. */
#include <stdio.h>

struct item {
    int n;
    int tag;
};

struct item a[10] = {{7, 0}, {3, 1}, {9, 2}, {1, 3}, {8, 4}, {2, 5}, {6, 6}, {0, 7}, {5, 8}, {4, 9}};
int init = 1;

int main(void) {
    struct item tmp;
    int i, j, k;

    for (i = 0; i != 5; i++)
        a[i].tag += 10;
    k = 15;
    if (!init)
        i = 0;
    for (i == 0; i != 9; i++) {
        for (j = i + 1; j != 10; j++) {
            if (a[i].n > a[j].n) {
                tmp = a[i];
                a[i] = a[j];
                a[j] = tmp;
            }
        }
    }
    for (j = 0; j != 10; j++)
        printf("%d ", a[j].n);
    printf("(k is %d)\n", k);
    return 0;
}

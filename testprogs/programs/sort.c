/* Sorts ten items, but for a slip in line 22: `i == 0` stands where `i = 0` was meant. */
#include <stdio.h>

struct item {
    int n;
    int place;
} a[10];

int init = 1;

int main(void) {
    struct item tmp;
    int i, j, k;
    int swaps = 0;

    for (i = 0; i != 10; i++)
        a[i].n = (i * 7 + 3) % 10;
    i = a[6].n;
    k = 15;
    if (!init)
        i = 0;
    for (i == 0; i != 9; i++) {
        for (j = i + 1; j != 10; j++) {
            if (a[i].n > a[j].n) {
                tmp = a[i];
                a[i] = a[j];
                a[j] = tmp;
                swaps++;
            }
        }
    }
    for (i = 0; i != 10; i++)
        printf("%d ", a[i].n);
    printf("after %d swaps\n", swaps);
    return 0;
}

/* expect
output:
3 0 7 4 1 2 5 6 8 9 after 5 swaps
*/

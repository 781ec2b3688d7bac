/* qsort on elements of odd sizes, bsearch, and the sequences of the random generators. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static int by_initial(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }

int main(void) {
    int numbers[150], sorted = 1;
    for (int index = 0; index < 150; index++) numbers[index] = rand() % 1000;
    qsort(numbers, 150, sizeof *numbers, by_value);
    for (int index = 1; index < 150; index++) sorted &= numbers[index - 1] <= numbers[index];
    int absent = 1000, *found = bsearch(&numbers[77], numbers, 150, sizeof *numbers, by_value);
    printf("%d %d %d\n", sorted, *found,
           !bsearch(&absent, numbers, 150, sizeof *numbers, by_value));

    char names[][3] = {"b1", "a1", "c1", "b2", "a2"};
    qsort(names, 5, sizeof *names, by_initial);
    for (int index = 0; index < 5; index++) printf("%s ", names[index]);

    srand(4000000000U);
    srand48(5);
    printf("%d %.15f\n", rand(), drand48());
}

/* expect
output:
1 497 1
a1 a2 b1 b2 c1 1111130805 0.524839579434232
*/

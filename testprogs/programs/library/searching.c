/* Trees, hash tables and arrays of search.h. */
#include <search.h>
#include <stdio.h>

static int compare(const void *first, const void *second) {
    return *(const int *)first - *(const int *)second;
}

static int deepest;

static void print(const void *node, VISIT visit, int depth) {
    if (visit == postorder || visit == leaf) printf("%d ", **(int *const *)node);
    if (depth > deepest) deepest = depth;
}

int main(void) {
    static int keys[40];
    void *root = 0;
    for (int index = 0; index < 40; index++)
        keys[index] = index, tsearch(&keys[index], &root, compare);
    for (int index = 0; index < 40; index++)
        if (index * 7 % 40 % 3) tdelete(&keys[index * 7 % 40], &root, compare);
    twalk(root, print);
    printf("\n%d %d %d\n", deepest < 7, !tfind(&keys[4], &root, compare),
           !tdelete(&keys[4], &root, compare));

    hcreate(2);
    hsearch((ENTRY){"one", &keys[1]}, ENTER);
    hsearch((ENTRY){"two", &keys[2]}, ENTER);
    printf("%d ", *(int *)hsearch((ENTRY){"one", &keys[9]}, ENTER)->data);
    printf("%d\n", !hsearch((ENTRY){"three"}, FIND));
    hdestroy();

    int set[3];
    size_t count = 0;
    for (int index = 0; index < 6; index++)
        lsearch(&keys[index % 2], set, &count, sizeof *set, compare);
    int *found = lfind(&keys[1], set, &count, sizeof *set, compare);
    printf("%zu %d\n", count, (int)(found - set));
}

/* expect
output:
0 3 6 9 12 15 18 21 24 27 30 33 36 39 
1 1 1
1 1
2 1
*/

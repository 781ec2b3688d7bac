#include <stdio.h>

struct point { int x, y; };
struct shape { struct point corner; int sides[3]; };

struct shape box = {{3, 4}, {10, 20, 30}};
volatile int forever;

__attribute__((noinline)) int perimeter(struct shape *shape, int scale) {
    int total = 0;
    int unused = scale * 7;
    for (int i = 0; i < 3; i++)
        total += shape->sides[i] * scale;
    box.corner.x = total;
    return total;
}

int main(int argc, char **argv) {
    int factor = 2;
    int length = perimeter(&box, factor + forever);
    printf("length %d\n", length);
    if (argc > 1 && argv[1][0] == 's')
        for (;;)
            forever++;
    if (argc > 1 && argv[1][0] == 'c')
        length = *(int *)(argc - 2 + forever);
    while (argc > 1 && scanf("%d", &length) == 1)
        printf("twice is %d\n", 2 * length);
    return 3;
}

/* Calls and callbacks between two files, each with a static function of the same name. */
#include <stdio.h>
#include "../../parts/queue.h"
int served;
int limit = 5;
struct queue line;
static int scale(int v) { return v * 2 + 1; }
__attribute__((noinline)) int weight(int v) {
    int heavy = v > limit;
    return heavy ? scale(v) + served : v;
}

static void serve(int v) { served += weight(v); }
int main(void) {
    for (int i = 0; i < 6; i++) {
        queue_push(&line, scale(i));
        if (i % 3 == 2)
            queue_each(&line, serve);
    }
    for (int k = 0; k < line.used; k++) {
        line.items[0] += k;
        served ^= k;
    }
    served += queue_peek(&line);
    printf("%d %d\n", served, queue_total(&line));
}

/* expect
with: queue.c
output:
2866 93
*/

/* The second file of programs/walks/two_files.c. */
#include "queue.h"
static int scale(int v) { return v * 2 + 1; }
void queue_push(struct queue *q, int v) {
    int at = q->used++;
    q->items[at] = scale(v);
}
void queue_each(struct queue *q, void (*visit)(int)) {
    for (int i = 0; i < q->used; i++)
        visit(q->items[i]);
}
int queue_peek(const struct queue *q) { return q->items[0]; }
int queue_total(const struct queue *q) {
    int sum = 0;
    for (int i = 0; i < q->used; i++)
        sum += q->items[i];
    return sum;
}

#include <stdio.h>
#include <stdlib.h>

struct entry { struct entry *next; int amount; };

static struct entry *book(struct entry *ledger, int amount) {
    struct entry *entry = malloc(sizeof *entry);
    *entry = (struct entry){ledger, amount};
    return entry;
}

__attribute__((noinline)) static int settle(struct entry *entry, int limit) {
    int balance = entry->next ? settle(entry->next, limit) : 0;
    if (entry->amount > limit)
        abort();
    printf("\033[1;32mbooked\033[0m %d\033[2J\n", entry->amount);
    return balance + entry->amount;
}

int main(int argc, char **argv) {
    struct entry *ledger = book(book(book(NULL, 5), 900), 20);
    for (int i = 0; argc > 2 && i < 20; i++)
        ledger = book(ledger, i);
    if (argc == 2)
        printf("the oldest entry of the ledger, which has three, is of %d\n", ledger->next->next->next->amount);
    if (0)
        puts("never");
    return settle(ledger, 100);
}

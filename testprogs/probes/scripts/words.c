/* Counts words in a list, a tree and a hash table, for the scripts in this folder to look at. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BUCKETS = 7, WORDS = 12 };
struct entry {
    const char *word;
    int count;
    struct entry *next, *chain, *left, *right;
};

static const char *text[WORDS] = {"one", "fish", "two", "fish", "red", "fish",
                                  "blue", "fish", "old", "new", "two", "star"};
static struct entry *first, *root, *table[BUCKETS];
static int entries, longest;
int lengths[WORDS];

static unsigned hash(const char *word) {
    unsigned sum = 0;
    for (const char *letter = word; *letter; letter++)
        sum = sum * 31 + *letter;
    return sum % BUCKETS;
}

static struct entry *insert(struct entry *tree, struct entry *fresh, int depth) {
    if (!tree)
        return fresh;
    int order = strcmp(fresh->word, tree->word) < 0 ? -1 : 1;
    if (order < 0)
        tree->left = insert(tree->left, fresh, depth + 1);
    else
        tree->right = insert(tree->right, fresh, depth + 1);
    return tree;
}

static void note(const char *word) {
    unsigned bucket = hash(word);
    struct entry *found = table[bucket];
    while (found && strcmp(found->word, word) != 0)
        found = found->chain;
    if (!found) {
        found = calloc(1, sizeof *found);
        found->word = word;
        found->chain = table[bucket];
        found->next = first;
        table[bucket] = first = found;
        root = insert(root, found, 0);
        entries++;
    }
    found->count++;
}

static void sort(int *items, int size) {
    for (int sorted = 1; sorted < size; sorted++) {
        int item = items[sorted], gap = sorted;
        while (gap > 0 && items[gap - 1] > item) {
            items[gap] = items[gap - 1];
            gap--;
        }
        items[gap] = item;
    }
}

static int choose(int n, int k) {
    if (k == 0 || k == n)
        return 1;
    return choose(n - 1, k - 1) + choose(n - 1, k);
}

int main(void) {
    int letters = 0;
    for (int i = 0; i < WORDS; i++) {
        int length = strlen(text[i]);
        note(text[i]);
        letters += length;
        lengths[i] = length + text[i][0] % 5;
        if (lengths[i] > longest)
            longest = lengths[i];
    }
    double mean = (double)letters / WORDS;
    sort(lengths, WORDS);
    int ways = choose(6, 3);
    printf("%d entries, mean %g, median %d, %d ways\n", entries, mean, lengths[WORDS / 2], ways);
    return entries;
}

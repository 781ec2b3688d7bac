/* Counts generated words in a growing hash table with chains, and drops the rare ones.
   The argument multiplies the work. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct entry {
    struct entry *next;
    uint32_t hash;
    int count;
    char word[];
};

struct table {
    struct entry **buckets;
    size_t capacity, size;
};

static uint32_t hash_of(const char *word) {
    uint32_t hash = 2166136261U;
    while (*word) hash = (hash ^ (unsigned char)*word++) * 16777619;
    return hash;
}

static void grow(struct table *table) {
    size_t capacity = table->capacity ? 2 * table->capacity : 8;
    struct entry **buckets = calloc(capacity, sizeof *buckets);
    for (size_t index = 0; index < table->capacity; index++) {
        for (struct entry *entry = table->buckets[index], *next; entry; entry = next) {
            next = entry->next;
            entry->next = buckets[entry->hash & (capacity - 1)];
            buckets[entry->hash & (capacity - 1)] = entry;
        }
    }
    free(table->buckets);
    table->buckets = buckets;
    table->capacity = capacity;
}

static struct entry *intern(struct table *table, const char *word) {
    if (table->size >= table->capacity) grow(table);
    uint32_t hash = hash_of(word);
    struct entry **link = &table->buckets[hash & (table->capacity - 1)];
    for (; *link; link = &(*link)->next)
        if ((*link)->hash == hash && !strcmp((*link)->word, word)) return *link;
    *link = calloc(1, sizeof **link + strlen(word) + 1);
    (*link)->hash = hash;
    strcpy((*link)->word, word);
    table->size++;
    return *link;
}

static void drop_rarer_than(struct table *table, int least) {
    for (size_t index = 0; index < table->capacity; index++) {
        for (struct entry **link = &table->buckets[index]; *link;) {
            struct entry *entry = *link;
            if (entry->count >= least) {
                link = &entry->next;
            } else {
                *link = entry->next;
                free(entry);
                table->size--;
            }
        }
    }
}

int main(int argc, char **argv) {
    static const char *const syllables[] = {"ka", "lo", "mi", "ren", "tu", "sha", "e", "vor"};
    struct table table = {0};
    struct entry *commonest = 0;
    for (int words = 200 * (argc > 1 ? atoi(argv[1]) : 1); words; words--) {
        char word[32] = "";
        for (int bits = rand(), parts = 1 + bits % 5; parts; parts--, bits >>= 3)
            strcat(word, syllables[bits >> 4 & 7]);
        struct entry *entry = intern(&table, word);
        entry->count++;
        if (!commonest || entry->count > commonest->count) commonest = entry;
    }
    printf("%zu words; \"%s\" %d times\n", table.size, commonest->word, commonest->count);
    drop_rarer_than(&table, 2);
    printf("%zu more than once\n", table.size);
}

/* expect
output:
156 words; "vor" 7 times
24 more than once
*/

/* Hash tables of strings. A table never grows, because programs keep pointers to its entries. */
#define _GNU_SOURCE
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_TABLE (1U << 28)

static struct hsearch_data shared;

int hcreate_r(size_t count, struct hsearch_data *table) {
    if (table->__entries) return 0;
    unsigned capacity = 8;
    while (capacity / 2 < count && capacity <= LARGEST_TABLE) capacity *= 2;
    *table = (struct hsearch_data){calloc(capacity, sizeof(ENTRY)), capacity, 0};
    return table->__entries != 0;
}

/* The entry with this key, or else the free one where it would go. One is always free. */
static ENTRY *place_for(const char *key, const struct hsearch_data *table) {
    unsigned hash = 2166136261; /* FNV-1a */
    for (const char *next = key; *next; next++) hash = (hash ^ (unsigned char)*next) * 16777619;
    for (hash ^= hash >> 15;; hash++) {
        ENTRY *entry = &table->__entries[hash & (table->__capacity - 1)];
        if (!entry->key || !strcmp(entry->key, key)) return entry;
    }
}

int hsearch_r(ENTRY item, ACTION action, ENTRY **found, struct hsearch_data *table) {
    ENTRY *entry = table->__entries ? place_for(item.key, table) : 0;
    if (entry && !entry->key && action == ENTER && table->__count + 1 < table->__capacity) {
        *entry = item;
        table->__count++;
    }
    *found = entry && entry->key ? entry : 0;
    if (!*found) errno = action == ENTER ? ENOMEM : ESRCH;
    return *found != 0;
}

void hdestroy_r(struct hsearch_data *table) {
    free(table->__entries);
    table->__entries = 0;
}

int hcreate(size_t count) { return hcreate_r(count, &shared); }
void hdestroy(void) { hdestroy_r(&shared); }

ENTRY *hsearch(ENTRY item, ACTION action) {
    ENTRY *found;
    hsearch_r(item, action, &found, &shared);
    return found;
}

/* The files of users and of groups. Their lines have fields between colons: first a name, and
   third a number. */
#pragma once
#include <stdio.h>

struct database {
    const char *path;
    int field_count;
    /* Fills in a record from a line, which it cuts up. After the line is room for a pointer to
       each of its parts between commas, and a null pointer. */
    void (*parse)(char *line, char **list, void *record);
    FILE *stream; /* for going through all records */
    char *text;   /* what the latest shared record points into */
};

/* Finds the record with `name`, or if that is null, with `number`. Its texts go to `buffer`.
   Sets `*found` to `record` or null, and returns 0 or an error. */
int __find_record(struct database *database, const char *name, unsigned number, void *record,
                  char *buffer, size_t size, void **found);

/* These keep the texts in the database until the next call, and return `record` or null. */
void *__find_shared_record(struct database *database, const char *name, unsigned number,
                           void *record);
void *__next_record(struct database *database, void *record);

void __close_database(struct database *database);

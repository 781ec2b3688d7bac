/* Reading the files of users and of groups. */
#include "database.h"
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static size_t count_of(const char *text, char wanted) {
    size_t count = 0;
    while (*text) count += *text++ == wanted;
    return count;
}

/* The next well-formed line, on the heap and without its newline, or null. */
static char *read_line(const struct database *database, FILE *stream) {
    char *line = 0;
    for (size_t capacity = 0; getline(&line, &capacity, stream) >= 0;) {
        line[strcspn(line, "\n")] = 0;
        if (*line != '#' && count_of(line, ':') + 1 == (size_t)database->field_count) return line;
    }
    free(line);
    return 0;
}

static int is_wanted(const char *line, const char *name, unsigned number) {
    size_t length = strcspn(line, ":");
    if (name) return strlen(name) == length && !memcmp(line, name, length);
    const char *digits = strchr(line + length + 1, ':') + 1;
    char *end;
    return strtoul(digits, &end, 10) == number && end > digits;
}

/* The wanted line on the heap, or null. `*error` is 0 unless the file cannot be read. */
static char *find_line(const struct database *database, const char *name, unsigned number,
                       int *error) {
    int earlier = errno;
    FILE *stream = fopen(database->path, "re");
    char *line = 0;
    while (stream && (line = read_line(database, stream)) && !is_wanted(line, name, number))
        free(line);
    *error = (stream ? !line && !feof(stream) : errno != ENOENT) ? errno : 0;
    if (stream) fclose(stream);
    errno = *error ? *error : earlier;
    return line;
}

/* The line, up to three bytes of padding, and the list. */
static size_t room_for(const char *line) {
    return strlen(line) + sizeof(char *) + (count_of(line, ',') + 2) * sizeof(char *);
}

static void parse_into(const struct database *database, const char *line, char *buffer,
                       void *record) {
    uintptr_t end = (uintptr_t)stpcpy(buffer, line);
    database->parse(buffer, (char **)((end + sizeof(char *)) & -sizeof(char *)), record);
}

int __find_record(struct database *database, const char *name, unsigned number, void *record,
                  char *buffer, size_t size, void **found) {
    int error;
    char *line = find_line(database, name, number, &error);
    if (line && room_for(line) > size) error = ERANGE;
    *found = line && !error ? record : 0;
    if (*found) parse_into(database, line, buffer, record);
    free(line);
    return error;
}

/* Takes over `line`, which may be null. */
static void *share(struct database *database, char *line, void *record) {
    char *text = line ? realloc(database->text, room_for(line)) : 0;
    if (text) parse_into(database, line, database->text = text, record);
    free(line);
    return text ? record : 0;
}

void *__find_shared_record(struct database *database, const char *name, unsigned number,
                           void *record) {
    int error;
    return share(database, find_line(database, name, number, &error), record);
}

void *__next_record(struct database *database, void *record) {
    if (!database->stream) database->stream = fopen(database->path, "re");
    return database->stream ? share(database, read_line(database, database->stream), record) : 0;
}

void __close_database(struct database *database) {
    if (database->stream) fclose(database->stream);
    database->stream = 0;
}

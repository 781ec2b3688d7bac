/* Reading lines of any length. */
#include <stdio.h>
#include <stdlib.h>

ssize_t getdelim(char **line, size_t *capacity, int delimiter, FILE *stream) {
    size_t length = 0;
    if (!*line) *capacity = 0;
    for (int character = EOF; character != (unsigned char)delimiter;) {
        if (length + 2 > *capacity) {
            size_t larger = 2 * length + 120;
            char *moved = realloc(*line, larger);
            if (!moved) return -1;
            *line = moved;
            *capacity = larger;
        }
        if ((character = getc(stream)) == EOF) break;
        (*line)[length++] = character;
    }
    if (!length) return -1;
    (*line)[length] = 0;
    return length;
}

ssize_t getline(char **line, size_t *capacity, FILE *stream) {
    return getdelim(line, capacity, '\n', stream);
}

/* A backtrace as text. A static executable has no names in memory, so these are only addresses. */
#include <execinfo.h>
#include <stdio.h>
#include <stdlib.h>

#define LINE_SIZE sizeof "[0x12345678]"

char **backtrace_symbols(void *const *calls, int count) {
    char **lines = calloc(count, sizeof *lines + LINE_SIZE);
    for (int index = 0; lines && index < count; index++) {
        lines[index] = (char *)(lines + count) + index * LINE_SIZE;
        sprintf(lines[index], "[%p]", calls[index]);
    }
    return lines;
}

void backtrace_symbols_fd(void *const *calls, int count, int descriptor) {
    for (int index = 0; index < count; index++) dprintf(descriptor, "[%p]\n", calls[index]);
}

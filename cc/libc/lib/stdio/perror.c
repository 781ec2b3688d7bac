/* Reporting errno. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

void perror(const char *subject) {
    if (subject && *subject) fprintf(stderr, "%s: %s\n", subject, strerror(errno));
    else fprintf(stderr, "%s\n", strerror(errno));
}

/* Dates in the fixed form "Thu Jan  1 00:00:00 1970\n". */
#include <time.h>

#define SIZE 26

static char shared[SIZE];

char *asctime_r(const struct tm *fields, char *text) {
    return strftime(text, SIZE, "%c\n", fields) ? text : 0;
}

char *ctime_r(const time_t *time, char *text) {
    struct tm fields;
    return asctime_r(localtime_r(time, &fields), text);
}

char *asctime(const struct tm *fields) { return asctime_r(fields, shared); }
char *ctime(const time_t *time) { return ctime_r(time, shared); }

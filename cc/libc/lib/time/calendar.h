/* The Gregorian calendar, and the local time zone. */
#include <time.h>

#define DAY 86400
#define HOUR 3600

extern const char *const __weekday_names[7], *const __month_names[12];

static inline int is_leap_year(long long year) {
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

/* Days from 1970 to the start of a month, which counts from 0 and may lie outside its year. */
long long __days_before(long long year, int month);

/* Fills in every field, for the time `offset` seconds east of UTC. */
struct tm *__break_down(time_t time, long offset, struct tm *fields);

/* The time that the fields stand for, taken as UTC. They may be out of range. */
long long __seconds_of(const struct tm *fields);

/* Returns whether the value fits a time_t, and sets errno if not. */
int __fits_time(long long seconds);

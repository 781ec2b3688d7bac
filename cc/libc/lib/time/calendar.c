/* Conversions between seconds and dates in UTC. */
#include "calendar.h"
#include <errno.h>

static long long divide_down(long long value, int divisor) {
    return (value < 0 ? value - (divisor - 1) : value) / divisor;
}

long long __days_before(long long year, int month) {
    /* In years that start in March, the leap day comes last and five months have 153 days. */
    long long months = year * 12 + month - 2, years = divide_down(months, 12);
    int within_year = ((int)(months - years * 12) * 153 + 2) / 5;
    long long leap_days = divide_down(years, 4) - divide_down(years, 100) + divide_down(years, 400);
    return years * 365 + leap_days + within_year - 719468;
}

struct tm *__break_down(time_t time, long offset, struct tm *fields) {
    long long local = (long long)time + offset;
    int days = divide_down(local, DAY), seconds = local - (long long)days * DAY;
    int year = 1970 + days / 365 + 1;
    while (__days_before(year, 0) > days) year--;
    int year_day = days - __days_before(year, 0), month = year_day / 31;
    if (__days_before(year, month + 1) <= days) month++;
    *fields = (struct tm){
        .tm_sec = seconds % 60,
        .tm_min = seconds / 60 % 60,
        .tm_hour = seconds / HOUR,
        .tm_mday = days - __days_before(year, month) + 1,
        .tm_mon = month,
        .tm_year = year - 1900,
        .tm_wday = (days % 7 + 11) % 7, /* 1970 began on a Thursday */
        .tm_yday = year_day,
        .tm_gmtoff = offset,
        .tm_zone = "GMT",
    };
    return fields;
}

long long __seconds_of(const struct tm *fields) {
    long long days = __days_before(fields->tm_year + 1900LL, fields->tm_mon) + fields->tm_mday - 1;
    return ((days * 24 + fields->tm_hour) * 60 + fields->tm_min) * 60 + fields->tm_sec;
}

int __fits_time(long long seconds) {
    if (seconds == (time_t)seconds) return 1;
    errno = EOVERFLOW;
    return 0;
}

struct tm *gmtime_r(const time_t *time, struct tm *fields) {
    return __break_down(*time, 0, fields);
}

struct tm *gmtime(const time_t *time) {
    static struct tm shared;
    return __break_down(*time, 0, &shared);
}

time_t timegm(struct tm *fields) {
    long long seconds = __seconds_of(fields);
    if (!__fits_time(seconds)) return -1;
    __break_down(seconds, 0, fields);
    return seconds;
}

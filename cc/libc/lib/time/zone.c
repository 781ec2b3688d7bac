/* Local time. It is UTC unless TZ holds a POSIX rule, such as CET-1CEST,M3.5.0,M10.5.0/3. */
#include "calendar.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define NAME_SIZE 16

/* When daylight saving starts or ends. */
struct change {
    char form; /* 'M': month, week and weekday; 'J': day from 1, without leap day; else from 0 */
    int month, week, day;
    long time;
};

/* Each array has an entry for standard time and one for daylight saving. */
static char names[2][NAME_SIZE] = {"UTC", "UTC"};
static long offsets[2];
static struct change changes_to[2];
static int has_daylight_saving;

char *tzname[2] = {names[0], names[1]};

static int skip(const char **text, char wanted) { return **text == wanted ? (++*text, 1) : 0; }
static int read_number(const char **text) { return strtol(*text, (char **)text, 10); }

static int read_name(const char **text, char *name) {
    size_t length = 0;
    int quoted = skip(text, '<');
    while (quoted ? (*text)[length] && (*text)[length] != '>' : isalpha((*text)[length])) length++;
    if (length < 3 || length >= NAME_SIZE) return 0;
    *name = 0;
    strncat(name, *text, length);
    *text += length;
    return !quoted || skip(text, '>');
}

/* Reads [+-]hh[:mm[:ss]]. */
static int read_duration(const char **text, long *seconds) {
    int sign = skip(text, '-') ? -1 : (skip(text, '+'), 1);
    if (!isdigit(**text)) return 0;
    *seconds = sign * HOUR * (read_number(text) % 168);
    for (int unit = 60; unit && skip(text, ':'); unit /= 60)
        *seconds += sign * unit * (read_number(text) % 60);
    return 1;
}

static void read_change(const char **text, struct change *change) {
    change->form = skip(text, 'M') ? 'M' : skip(text, 'J') ? 'J' : 0;
    if (change->form == 'M') {
        change->month = read_number(text) % 13 - 1;
        skip(text, '.');
        change->week = read_number(text) % 6;
        skip(text, '.');
    }
    change->day = read_number(text) % 366;
    if (!skip(text, '/') || !read_duration(text, &change->time)) change->time = 2 * HOUR;
}

void tzset(void) {
    const char *text = getenv("TZ");
    long west = 0;
    if (!text || !read_name(&text, names[0]) || !read_duration(&text, &west)) {
        strcpy(names[0], "UTC");
        text = "";
    }
    offsets[0] = offsets[1] = -west;
    has_daylight_saving = read_name(&text, names[1]);
    if (!has_daylight_saving) {
        strcpy(names[1], names[0]);
        return;
    }
    offsets[1] = read_duration(&text, &west) ? -west : offsets[0] + HOUR;
    if (*text != ',') text = ",M3.2.0,M11.1.0";
    for (int daylight = 1; daylight >= 0 && skip(&text, ','); daylight--)
        read_change(&text, &changes_to[daylight]);
}

static long long moment_of_change(int to_daylight, int year) {
    const struct change *change = &changes_to[to_daylight];
    int day = __days_before(year, change->form == 'M' ? change->month : 0);
    if (change->form == 'M') {
        day += (change->day - day % 7 + 10) % 7 + 7 * (change->week - 1);
        if (day >= __days_before(year, change->month + 1)) day -= 7;
    } else {
        day += change->day - (change->form == 'J' && (change->day < 60 || !is_leap_year(year)));
    }
    return (long long)day * DAY + change->time - offsets[!to_daylight];
}

static int is_daylight_saving(time_t time) {
    if (!has_daylight_saving) return 0;
    struct tm fields;
    int year = __break_down(time, offsets[0], &fields)->tm_year + 1900;
    long long start = moment_of_change(1, year), end = moment_of_change(0, year);
    return start < end ? time >= start && time < end : time >= start || time < end;
}

struct tm *localtime_r(const time_t *time, struct tm *fields) {
    tzset();
    int daylight = is_daylight_saving(*time);
    __break_down(*time, offsets[daylight], fields);
    fields->tm_isdst = daylight;
    fields->tm_zone = names[daylight];
    return fields;
}

struct tm *localtime(const time_t *time) {
    static struct tm shared;
    return localtime_r(time, &shared);
}

time_t mktime(struct tm *fields) {
    tzset();
    long long local = __seconds_of(fields);
    int daylight =
        fields->tm_isdst < 0 ? is_daylight_saving(local - offsets[1]) : !!fields->tm_isdst;
    if (!__fits_time(local - offsets[daylight])) return -1;
    time_t time = local - offsets[daylight];
    localtime_r(&time, fields);
    return time;
}

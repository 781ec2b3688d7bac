/* Dates from text, in the C locale. */
#define _GNU_SOURCE
#include "calendar.h"
#include <ctype.h>
#include <string.h>

#define UNSET (-1)

/* The fields that mean something only together with others. */
struct parser {
    const char *next;
    struct tm *time;
    int century, short_year;
    int is_twelve_hour, is_afternoon;
    int week, week_start; /* the weekday on which weeks start */
    int has_year, has_month, has_day, has_weekday, has_year_day;
};

static void skip_space(struct parser *parser) {
    while (isspace((unsigned char)*parser->next)) parser->next++;
}

/* Reads a number from `least` to `most`, and stores it plus `bias`. Fields may touch, so it takes
   no digit that would make the number too long. */
static int number(struct parser *parser, int least, int most, int *field, int bias) {
    skip_space(parser);
    if (!isdigit((unsigned char)*parser->next)) return 0;
    int value = 0;
    for (int digits = most; digits && 10 * value <= most; digits /= 10)
        if (isdigit((unsigned char)*parser->next)) value = 10 * value + (*parser->next++ - '0');
    if (value < least || value > most) return 0;
    *field = value + bias;
    return 1;
}

/* Reads one of `names`, or its first three letters, and stores its index. */
static int name(struct parser *parser, const char *const *names, int count, int *field) {
    for (int index = 0; index < count; index++) {
        size_t length = strlen(names[index]);
        if (length > 3 && strncasecmp(parser->next, names[index], length)) length = 3;
        if (strncasecmp(parser->next, names[index], length)) continue;
        parser->next += length;
        *field = index;
        return 1;
    }
    return 0;
}

static int seconds_since_1970(struct parser *parser) {
    if (!isdigit((unsigned char)*parser->next)) return 0;
    long long seconds = 0;
    while (isdigit((unsigned char)*parser->next))
        if (!__fits_time(seconds = 10 * seconds + (*parser->next++ - '0'))) return 0;
    time_t time = seconds;
    return localtime_r(&time, parser->time) != 0;
}

static int two_digits(struct parser *parser) {
    const unsigned char *digits = (const unsigned char *)parser->next;
    if (!isdigit(digits[0]) || !isdigit(digits[1])) return UNSET;
    parser->next += 2;
    return 10 * (digits[0] - '0') + (digits[1] - '0');
}

/* Z, +hh, +hhmm or +hh:mm. */
static int zone_offset(struct parser *parser) {
    skip_space(parser);
    char sign = *parser->next;
    if (!sign || !strchr("Z+-", sign)) return 0;
    parser->next++;
    int hours = sign == 'Z' ? 0 : two_digits(parser), minutes = 0;
    if (sign != 'Z' && parser->next[0] == ':' && isdigit((unsigned char)parser->next[1]))
        parser->next++;
    if (sign != 'Z' && isdigit((unsigned char)*parser->next)) minutes = two_digits(parser);
    if (hours == UNSET || minutes == UNSET || minutes > 59) return 0;
    parser->time->tm_gmtoff = (sign == '-' ? -60 : 60) * (60 * hours + minutes);
    return 1;
}

static int parse(struct parser *parser, const char *format);

static int convert(struct parser *parser, char letter) {
    static const char *const halves[] = {"AM", "PM"};
    struct tm *time = parser->time;
    int unused;
    switch (letter) {
    case 'a':
    case 'A': return parser->has_weekday = name(parser, __weekday_names, 7, &time->tm_wday);
    case 'b':
    case 'B':
    case 'h': return parser->has_month = name(parser, __month_names, 12, &time->tm_mon);
    case 'c': return parse(parser, "%a %b %e %H:%M:%S %Y");
    case 'C': return parser->has_year = number(parser, 0, 99, &parser->century, 0);
    case 'd':
    case 'e': return parser->has_day = number(parser, 1, 31, &time->tm_mday, 0);
    case 'D':
    case 'x': return parse(parser, "%m/%d/%y");
    case 'F': return parse(parser, "%Y-%m-%d");
    case 'g': return number(parser, 0, 99, &unused, 0);
    case 'G': return number(parser, 0, 9999, &unused, 0);
    case 'H':
    case 'k': parser->is_twelve_hour = 0; return number(parser, 0, 23, &time->tm_hour, 0);
    case 'I':
    case 'l': return parser->is_twelve_hour = number(parser, 1, 12, &time->tm_hour, 0);
    case 'j': return parser->has_year_day = number(parser, 1, 366, &time->tm_yday, -1);
    case 'm': return parser->has_month = number(parser, 1, 12, &time->tm_mon, -1);
    case 'M': return number(parser, 0, 59, &time->tm_min, 0);
    case 'n':
    case 't': return parse(parser, " ");
    case 'p': return name(parser, halves, 2, &parser->is_afternoon);
    case 'r': return parse(parser, "%I:%M:%S %p");
    case 'R': return parse(parser, "%H:%M");
    case 's': return seconds_since_1970(parser);
    case 'S': return number(parser, 0, 61, &time->tm_sec, 0);
    case 'T':
    case 'X': return parse(parser, "%H:%M:%S");
    case 'u':
        parser->has_weekday = number(parser, 1, 7, &time->tm_wday, 0);
        time->tm_wday %= 7;
        return parser->has_weekday;
    case 'U':
    case 'W': parser->week_start = letter == 'W'; return number(parser, 0, 53, &parser->week, 0);
    case 'V': return number(parser, 0, 53, &unused, 0);
    case 'w': return parser->has_weekday = number(parser, 0, 6, &time->tm_wday, 0);
    case 'y': return parser->has_year = number(parser, 0, 99, &parser->short_year, 0);
    case 'Y':
        parser->short_year = parser->century = UNSET;
        return parser->has_year = number(parser, 0, 9999, &time->tm_year, -1900);
    case 'z': return zone_offset(parser);
    case 'Z':
        skip_space(parser);
        while (*parser->next && !isspace((unsigned char)*parser->next)) parser->next++;
        return 1;
    case '%': return *parser->next++ == '%';
    }
    return 0;
}

static int parse(struct parser *parser, const char *format) {
    for (; *format; format++) {
        if (isspace((unsigned char)*format)) {
            skip_space(parser);
        } else if (*format != '%') {
            if (*parser->next++ != *format) return 0;
        } else {
            /* Flags, widths and the alternative forms matter only for output. */
            format += 1 + strspn(format + 1, "_-^#0123456789");
            format += *format == 'E' || *format == 'O';
            if (!convert(parser, *format)) return 0;
        }
    }
    return 1;
}

static int weekday_of(long long days) { return (days % 7 + 11) % 7; /* 1970 began on a Thursday */ }

/* Works out the fields that follow from those that were read. */
static void complete(const struct parser *parser) {
    struct tm *time = parser->time;
    int short_year = parser->short_year;
    if (parser->is_twelve_hour) time->tm_hour = time->tm_hour % 12 + 12 * parser->is_afternoon;
    if (parser->century != UNSET)
        time->tm_year = 100 * (parser->century - 19) + (short_year == UNSET ? 0 : short_year);
    else if (short_year != UNSET) time->tm_year = short_year + (short_year < 69 ? 100 : 0);

    long long year = time->tm_year + 1900LL, new_year = __days_before(year, 0);
    int has_week = parser->week != UNSET && parser->has_weekday;
    if (has_week && !parser->has_year_day) {
        int first_week = (7 + parser->week_start - weekday_of(new_year)) % 7;
        int within_week = (7 + time->tm_wday - parser->week_start) % 7;
        time->tm_yday = first_week + 7 * (parser->week - 1) + within_week;
    }
    int has_date = parser->has_year || parser->has_month || parser->has_day;
    if (has_week || (parser->has_year_day && has_date)) {
        int month = 11;
        while (month && __days_before(year, month) - new_year > time->tm_yday) month--;
        if (!parser->has_month) time->tm_mon = month;
        if (!parser->has_day)
            time->tm_mday = new_year + time->tm_yday - __days_before(year, month) + 1;
    }
    if (!has_date || (unsigned)time->tm_mon > 11) return;
    long long days = __days_before(year, time->tm_mon) + time->tm_mday - 1;
    if (!parser->has_weekday) time->tm_wday = weekday_of(days);
    if (!parser->has_year_day && !has_week) time->tm_yday = days - new_year;
}

char *strptime(const char *text, const char *format, struct tm *time) {
    struct parser parser = {text, time, .century = UNSET, .short_year = UNSET, .week = UNSET};
    if (!parse(&parser, format)) return 0;
    complete(&parser);
    return (char *)parser.next;
}

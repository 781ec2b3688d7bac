/* Dates as text, in the C locale. */
#include "calendar.h"
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIELD_SIZE 80

/* ISO 8601 weeks start on Monday, and belong to the year that has their Thursday. */
static int iso_week(const struct tm *time, int *year) {
    int thursday = time->tm_yday - (time->tm_wday + 6) % 7 + 3;
    *year = time->tm_year + 1900;
    if (thursday < 0) thursday += 365 + is_leap_year(--*year);
    else if (thursday >= 365 + is_leap_year(*year)) thursday -= 365 + is_leap_year((*year)++);
    return thursday / 7 + 1;
}

static const char *number(char *field, const char *format, int value) {
    sprintf(field, format, value);
    return field;
}

static const char *name(char *field, const char *const *names, unsigned count, int index,
                        int limit) {
    sprintf(field, "%.*s", limit, (unsigned)index < count ? names[index] : "?");
    return field;
}

static const char *composite(char *field, const char *format, const struct tm *time) {
    return strftime(field, FIELD_SIZE, format, time) ? field : "";
}

static const char *expand(char *field, char letter, const struct tm *time) {
    int year = time->tm_year + 1900, hour_of_twelve = (time->tm_hour + 11) % 12 + 1;
    int east = time->tm_gmtoff / 60;
    switch (letter) {
    case 'a': return name(field, __weekday_names, 7, time->tm_wday, 3);
    case 'A': return name(field, __weekday_names, 7, time->tm_wday, -1);
    case 'b':
    case 'h': return name(field, __month_names, 12, time->tm_mon, 3);
    case 'B': return name(field, __month_names, 12, time->tm_mon, -1);
    case 'c': return composite(field, "%a %b %e %T %Y", time);
    case 'C': return number(field, "%02d", year / 100);
    case 'd': return number(field, "%02d", time->tm_mday);
    case 'D':
    case 'x': return composite(field, "%m/%d/%y", time);
    case 'e': return number(field, "%2d", time->tm_mday);
    case 'F': return composite(field, "%Y-%m-%d", time);
    case 'g': return iso_week(time, &year), number(field, "%02d", abs(year % 100));
    case 'G': return iso_week(time, &year), number(field, "%d", year);
    case 'H': return number(field, "%02d", time->tm_hour);
    case 'I': return number(field, "%02d", hour_of_twelve);
    case 'j': return number(field, "%03d", time->tm_yday + 1);
    case 'k': return number(field, "%2d", time->tm_hour);
    case 'l': return number(field, "%2d", hour_of_twelve);
    case 'm': return number(field, "%02d", time->tm_mon + 1);
    case 'M': return number(field, "%02d", time->tm_min);
    case 'n': return "\n";
    case 'p': return time->tm_hour < 12 ? "AM" : "PM";
    case 'P': return time->tm_hour < 12 ? "am" : "pm";
    case 'r': return composite(field, "%I:%M:%S %p", time);
    case 'R': return composite(field, "%H:%M", time);
    case 's': return number(field, "%d", __seconds_of(time) - time->tm_gmtoff);
    case 'S': return number(field, "%02d", time->tm_sec);
    case 't': return "\t";
    case 'T':
    case 'X': return composite(field, "%H:%M:%S", time);
    case 'u': return number(field, "%d", time->tm_wday ? time->tm_wday : 7);
    case 'U': return number(field, "%02d", (time->tm_yday + 7 - time->tm_wday) / 7);
    case 'V': return number(field, "%02d", iso_week(time, &year));
    case 'w': return number(field, "%d", time->tm_wday);
    case 'W': return number(field, "%02d", (time->tm_yday + 7 - (time->tm_wday + 6) % 7) / 7);
    case 'y': return number(field, "%02d", abs(year % 100));
    case 'Y': return number(field, "%d", year);
    case 'z': return number(field, "%+05d", east / 60 * 100 + east % 60);
    case 'Z': return time->tm_zone ? time->tm_zone : "";
    case '%': return "%";
    }
    return number(field, "%%%c", letter);
}

/* What may stand between the % and the letter. */
struct style {
    /* '-', '_', '0' or '+', or 0 for the conversion's own padding. */
    char padding;
    char is_upper;
    size_t width;
};

static const char *read_style(const char *format, struct style *style) {
    for (; *format && strchr("-_0+^", *format); format++) {
        if (*format == '^') style->is_upper = 1;
        else style->padding = *format;
    }
    for (; isdigit((unsigned char)*format); format++)
        if (style->width < 1 << 24) style->width = 10 * style->width + (*format - '0');
    /* E and O ask for a locale's alternative forms, and the C locale has none. */
    return format + ((*format == 'E' || *format == 'O') && format[1]);
}

/* Writes a conversion in a style, and gives its length, or `room` if it does not fit. */
static size_t convert(char *text, size_t room, char letter, struct style style,
                      const struct tm *time) {
    char field[FIELD_SIZE], filler = ' ';
    const char *piece = expand(field, letter, time);
    if (strchr("CdegGHIjklmMsSuUVwWyY", letter)) {
        if (style.padding != '-' && style.width < strlen(piece)) style.width = strlen(piece);
        while ((*piece == '0' || *piece == ' ') && piece[1]) piece++;
        if (!strchr("ekls", letter) && *piece != '-') filler = '0';
    }
    if (style.padding) filler = style.padding == '_' || style.padding == '-' ? ' ' : '0';
    size_t length = strlen(piece), gap = style.width > length ? style.width - length : 0;
    if (gap + length >= room) return room;
    memset(text, filler, gap);
    for (size_t i = 0; i < length; i++)
        text[gap + i] = style.is_upper ? toupper((unsigned char)piece[i]) : piece[i];
    return gap + length;
}

size_t strftime(char *text, size_t size, const char *format, const struct tm *time) {
    size_t length = 0;
    for (; *format && length < size; format++) {
        struct style style = {0};
        const char *letter = *format == '%' ? read_style(format + 1, &style) : "";
        if (*letter) {
            length += convert(text + length, size - length, *letter, style, time);
            format = letter;
        } else {
            text[length++] = *format;
        }
    }
    if (length >= size) return 0;
    text[length] = 0;
    return length;
}

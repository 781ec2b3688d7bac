/* Calendars, time zones and strftime. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static void show(const char *format, const struct tm *fields) {
    char text[120];
    strftime(text, sizeof text, format, fields);
    puts(text);
}

int main(void) {
    static const time_t moments[] = {0,          -1,         951782400,  1104537600,
                                     1230508800, 2147483647, -2147483647};
    for (int index = 0; index < 7; index++)
        show("%F %T %a %j, %U %W %G-%V-%u", gmtime(&moments[index]));
    show("%A %B %b %c|%C %D %e %g %I%p %r %R %w %x %X %Ey %%", gmtime(&moments[5]));
    fputs(asctime(gmtime(&moments[2])), stdout);

    static const char *const zones[] = {"UTC0", "CET-1CEST,M3.5.0,M10.5.0/3",
                                        "<+1030>-10:30<+11>-11,M10.1.0,M4.1.0"};
    for (int zone = 0; zone < 3; zone++) {
        setenv("TZ", zones[zone], 1);
        tzset();
        for (time_t moment = 1711846799; moment <= 1711846800; moment++)
            show("%F %T %z %Z", localtime(&moment));
        struct tm fields = {
            .tm_year = 123, .tm_mon = 18, .tm_mday = 0, .tm_min = -30, .tm_isdst = -1};
        printf("%ld ", (long)mktime(&fields));
        show("%c %Z", &fields);
    }
    char small[4];
    printf("%zu\n", strftime(small, sizeof small, "%Y", gmtime(&moments[0])));
    show("%-d|%_m|%^b|%P|%10Y|%0e|%5a|%-j|%Od|%", gmtime(&moments[0]));
}

/* expect
output:
1970-01-01 00:00:00 Thu 001, 00 00 1970-01-4
1969-12-31 23:59:59 Wed 365, 52 52 1970-01-3
2000-02-29 00:00:00 Tue 060, 09 09 2000-09-2
2005-01-01 00:00:00 Sat 001, 00 00 2004-53-6
2008-12-29 00:00:00 Mon 364, 52 52 2009-01-1
2038-01-19 03:14:07 Tue 019, 03 03 2038-03-2
1901-12-13 20:45:53 Fri 347, 49 49 1901-50-5
Tuesday January Jan Tue Jan 19 03:14:07 2038|20 01/19/38 19 38 03AM 03:14:07 AM 03:14 2 01/19/38 03:14:07 38 %
Tue Feb 29 00:00:00 2000
2024-03-31 00:59:59 +0000 UTC
2024-03-31 01:00:00 +0000 UTC
1719703800 Sat Jun 29 23:30:00 2024 UTC
2024-03-31 01:59:59 +0100 CET
2024-03-31 03:00:00 +0200 CEST
1719696600 Sat Jun 29 23:30:00 2024 CEST
2024-03-31 11:59:59 +1100 +11
2024-03-31 12:00:00 +1100 +11
1719666000 Sat Jun 29 23:30:00 2024 +1030
0
1| 1|JAN|am|0000001970|01|  Thu|1|01|%
*/

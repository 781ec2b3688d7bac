/* Gives random input to the library's parsers, and prints what they make of it. The arguments are
   the seed and the number of rounds. */
#define _GNU_SOURCE
#include "random.h"
#include <arpa/inet.h>
#include <fnmatch.h>
#include <regex.h>
#include <stdio.h>
#include <time.h>

/* POSIX leaves it open whether a basic expression may repeat a repetition, or refer to a group of
   another alternative or to an empty last round of a group. */
static int is_disputed(const char *pattern) {
    static const char *const repetitions[] = {"*", "}", "\\+", "\\?"};
    for (unsigned index = 0; index < 2 * COUNT(repetitions); index++) {
        char twice[8];
        sprintf(twice, "%s%s", repetitions[index / 2], index % 2 ? "*" : "\\{");
        if (strstr(pattern, twice)) return 1;
    }
    int repeats_empty = strstr(pattern, "*\\)*") || strstr(pattern, "*\\)\\");
    return (strstr(pattern, "\\|") || repeats_empty) && strstr(pattern, "\\1");
}

static void try_regex(void) {
    static const char *const extended[] = {
        "a", "b", "a", "b", "B", ".", "*", "+", "?", "|", "(", ")", "(a|b)", "(a*)", "(ab)", "[ab]",
        "[^a]", "[[:upper:]]", "[b-a]", "[", "{2}", "{1,2}", "{2,}", "{2,1}", "{", "^", "$",
        "\\w", "\\."};
    static const char *const basic[] = {
        "a", "b", "a", "b", ".", "*", "+", "\\+", "\\?", "\\|", "\\(", "\\)", "\\(a*\\)",
        "\\([ab]\\)", "\\1", "[]a]", "[a-]", "\\{2\\}", "\\{,1\\}", "{", "(", "^", "$",
        "\\<", "\\>"};
    static const char *const letters[] = {"a", "a", "b", "b", "A", "B", " ", ".", "+", "\n"};
    int flags = below(8);
    const char *pattern = flags & REG_EXTENDED ? JOINED(extended, 5) : JOINED(basic, 5);
    regex_t regex;
    if (!(flags & REG_EXTENDED) && is_disputed(pattern)) return;
    /* Libraries differ on the last round of a group that can be empty. */
    int groups = strstr(pattern, "(a*") ? 1 : 2;
    int error = regcomp(&regex, pattern, flags);
    printf("regex %d /%s/ %s", flags, pattern, error ? "refused" : "");
    for (int round = 0; round < 4; round++) {
        regmatch_t matches[2];
        const char *text = joined(letters, COUNT(letters) - !(flags & REG_NEWLINE), 7);
        int options = below(3) ? 0 : below(4);
        if (error || regexec(&regex, text, 2, matches, options)) continue;
        printf(" %d:", options);
        for (const char *next = text; *next; next++) putchar(*next == '\n' ? '~' : *next);
        for (int group = 0; group < groups; group++)
            printf(":%d-%d", matches[group].rm_so, matches[group].rm_eo);
    }
    putchar('\n');
    if (!error) regfree(&regex);
}

static void try_fnmatch(void) {
    static const char *const parts[] = {
        "a", "b", "*", "*", "?", "/", ".", "[ab]", "[!a]", "[]]", "[.-a]", "\\*", "\\a",
        "[[:upper:]]"};
    static const char *const letters[] = {"a", "a", "b", "B", "/", ".", "*", "]", "\\"};
    const char *pattern = JOINED(parts, 4);
    int flags = below(16);
    /* After `*?`, glibc takes a period for the start of a name. */
    if (strstr(pattern, "*?")) flags &= ~FNM_PERIOD;
    printf("fnmatch %d %s", flags, pattern);
    for (int round = 0; round < 7; round++) {
        const char *name = JOINED(letters, 4);
        if (!fnmatch(pattern, name, flags)) printf(" '%s'", name);
    }
    putchar('\n');
}

static void try_addresses(void) {
    static const char *const parts[] = {
        "0:", "0:", "1:", "ffff:", ":", "::", "0", "1", "a0", "1.2.3.4", "12345", "0:0:0:"};
    static const char *const numbers[] = {
        "1.", "255.", "256.", "010.", "0x1f.", "7", "65536", " ", "0.0."};
    unsigned char bytes[16];
    char text[INET6_ADDRSTRLEN];
    const char *long_form = JOINED(parts, 7), *short_form = JOINED(numbers, 4);
    if (inet_pton(AF_INET6, long_form, bytes))
        printf("%s is %s\n", long_form, inet_ntop(AF_INET6, bytes, text, sizeof text));
    printf("'%s' %d %x\n", short_form, inet_pton(AF_INET, short_form, bytes),
           inet_addr(short_form));
}

static void try_date(void) {
    static const char *const formats[] = {
        "%Y-%m-%d", "%d %B %Y", "%a %b %e %T %Y", "%c", "%D %R", "%y%m%d%H%M%S", "%j %Y", "%r",
        "%I%p", "%Y %U %w", "%Y %W %u", "%C%y %h", "%F %z", "%s", "%A%n%%"};
    const char *format = PICK(formats);
    time_t moment = below(2000000000);
    char text[80];
    size_t length = strftime(text, sizeof text, format, gmtime(&moment));
    /* These could name a day outside their year, or a time past 2038, which glibc garbles. */
    int can_overflow = strpbrk(format, "UWjs") != 0;
    if (!can_overflow && !below(3)) text[below(length)] = "09 x-"[below(5)];
    struct tm time = {.tm_mday = 1};
    const char *end = strptime(text, format, &time);
    printf("'%s' by %s", text, format);
    if (end)
        printf(" takes %d: %d %d %d, %d %d %d, %d %d %ld", (int)(end - text), time.tm_year,
               time.tm_mon, time.tm_mday, time.tm_hour, time.tm_min, time.tm_sec, time.tm_wday,
               time.tm_yday, time.tm_gmtoff);
    putchar('\n');
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    state = atoi(argv[1]);
    for (int round = atoi(argv[2]); round; round--) {
        try_regex();
        try_fnmatch();
        try_addresses();
        try_date();
    }
}

/* Regular expressions, the shell's patterns, and finding paths by them. */
#include <fnmatch.h>
#include <glob.h>
#include <regex.h>
#include <stdio.h>
#include <sys/stat.h>

static void search(const char *pattern, int flags, const char *text) {
    regex_t regex;
    regmatch_t groups[4];
    char message[40];
    int error = regcomp(&regex, pattern, flags);
    if (!error) error = regexec(&regex, text, 4, groups, 0);
    if (error) {
        regerror(error, &regex, message, sizeof message);
        puts(message);
        return;
    }
    for (size_t index = 0; index <= regex.re_nsub; index++)
        printf("(%d,%d)", groups[index].rm_so, groups[index].rm_eo);
    putchar('\n');
    regfree(&regex);
}

static void list(const char *pattern, int flags) {
    glob_t found = {0};
    printf("%d", glob(pattern, flags, 0, &found));
    for (size_t index = 0; index < found.gl_pathc; index++) printf(" %s", found.gl_pathv[index]);
    putchar('\n');
    globfree(&found);
}

int main(void) {
    search("a|ab|abc", REG_EXTENDED, "xabcd");
    search("([a-z]+)=([0-9]{1,3})(;)?", REG_EXTENDED | REG_ICASE, "  Key=1234");
    search("\\(a*\\)b\\1", 0, "aaabaa");
    search("^b.*$", REG_NEWLINE, "a\nbc\nd");
    search("\\<is\\>", 0, "this is");
    search("(a*)*(a+)+b", REG_EXTENDED, "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa");
    search("(a", REG_EXTENDED, "");
    search("[[:bogus:]]", 0, "");
    search("\\(a\\)\\2", 0, "");
    search("a{99999}", REG_EXTENDED, "");

    printf("%d %d %d %d\n", fnmatch("*.[ch]", "lib/x.c", 0),
           fnmatch("*.c", "lib/x.c", FNM_PATHNAME), fnmatch("*", ".x", FNM_PERIOD),
           fnmatch("\\[a[", "[a[", 0));

    mkdir("b", 0777), mkdir("a", 0777), mkdir("a/.hidden", 0777), mkdir("a/x", 0777);
    fclose(fopen("b/x", "w"));
    list("*/x", GLOB_MARK);
    list("[ab]/*/", 0);
    list("a/.h*", 0);
    list("c/*", 0);
    list("c*", GLOB_NOCHECK);
}

/* expect
output:
(1,4)
(2,9)(2,5)(6,9)(-1,-1)
(1,6)(1,3)
(2,4)
(5,7)
No match
Unmatched ( or \(
Invalid character class name
Invalid back reference
Regular expression too big
0 1 1 0
0 a/x/ b/x
0 a/x/
0 a/.hidden
3
0 c*
*/

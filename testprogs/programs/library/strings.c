/* Searching, splitting and classifying text. */
#include <ctype.h>
#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
    const char *text = "aab aaab, abc";
    printf("%s|%s|%s|%d\n", strstr(text, "aaab"), strrchr(text, 'a'), strpbrk(text, ",c"),
           !strstr(text, "abcd"));
    printf("%zu %zu %zu %zu\n", strspn(text, "ab"), strcspn(text, ","), strcspn(text, ""),
           strnlen(text, 5));
    printf("%d %d %d\n", strncmp("abc", "abd", 2), strcmp("\xff", "a") > 0, strcasecmp("Ab", "aB"));

    char buffer[12] = "xxxxxxxxxxx";
    strncpy(buffer, "ab", 4);
    printf("%d %c ", buffer[3], buffer[4]);
    puts(strncat(strcat(buffer, "cd"), "efgh", 2));

    char list[] = ",,one, two,,", *fields = strdup("a::b"), *rest = fields;
    for (char *token = strtok(list, ", "); token; token = strtok(0, ", ")) printf("<%s>", token);
    while (rest) printf("[%s]", strsep(&rest, ":"));
    free(fields);
    printf(" %s\n", strerror(ENOENT));

    char paths[][12] = {"/usr/lib/", "/usr/lib/", "/a", "a"};
    printf("%s %s %s %s\n", basename(paths[0]), dirname(paths[1]), dirname(paths[2]),
           dirname(paths[3]));

    int (*const classes[])(int) = {isalnum, isalpha, isblank, iscntrl, isdigit, isgraph,
                                   islower, isprint, ispunct, isspace, isupper, isxdigit};
    for (int class = 0; class < 12; class++) {
        int members = 0;
        for (int character = EOF; character < 256; character++)
            members += !!classes[class](character);
        printf("%d ", members);
    }
    printf("%c%c%c\n", toupper('a'), tolower('Z'), toupper('{'));
}

/* expect
output:
aaab, abc|abc|, abc|1
3 8 13 5
0 1 0
0 x abcdef
<one><two>[a][][b] No such file or directory
lib /usr / .
62 52 2 33 10 94 26 95 32 6 26 22 Az{
*/

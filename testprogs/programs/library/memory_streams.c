/* Streams on memory, and the conversions that POSIX and GNU add to printf and scanf. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    char *text, *word, fixed[8] = "unused";
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    for (int round = 0; round < 9; round++) fprintf(stream, "%1000d", round);
    fflush(stream);
    printf("%zu %s\n", length, text + length - 2);
    fseek(stream, 1, SEEK_SET);
    fputs("ab", stream);
    fclose(stream);
    printf("%zu '%s'\n", length, text);
    free(text);

    stream = fmemopen(fixed, sizeof fixed, "w+");
    fputs("12 abc", stream);
    rewind(stream);
    int number, count = fscanf(stream, "%d %ms", &number, &word);
    printf("%d %d %s %d\n", count, number, word, feof(stream));
    free(word);
    fclose(stream);
    stream = fmemopen(fixed, sizeof fixed, "a");
    fputs("too long", stream);
    printf("%d ", fflush(stream));
    printf("%.7s %d\n", fixed, fileno(stream));

    printf("%3$s %1$*4$lld %2$.1f %3$.1s%%\n", 1LL << 40, 2.5, "third", 15);
    sscanf("7 8", "%2$d %1$d", &number, &count);
    errno = ENOENT;
    printf("%d %d %.7m\n", number, count);
}

/* expect
output:
9000  8
3 ' ab'
2 12 abc 1
-1 12 abct -1
third   1099511627776 2.5 t%
8 7 No such
*/

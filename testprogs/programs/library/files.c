/* Streams on files: modes, positions, pushback and errors; and the POSIX calls beneath them. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void update_in_place(void) {
    char line[16];
    FILE *file = fopen("text", "w+");
    fputs("first\nsecond line is long\nlast", file);
    printf("%ld ", ftell(file));
    rewind(file);
    printf("%s", fgets(line, sizeof line, file));
    ungetc('#', file);
    printf("%ld ", ftell(file));
    printf("%c ", getc(file));
    fseek(file, 0, SEEK_CUR);
    fputc('S', file);
    fseek(file, -1, SEEK_CUR);
    while (fgets(line, sizeof line, file)) printf("<%s>", line);
    printf(" %d %d\n", feof(file), ferror(file));

    file = freopen("text", "a", file);
    fprintf(file, "!");
    printf("%ld ", ftell(file));
    printf("%d ", getc(file));
    printf("%d\n", ferror(file));
    fclose(file);

    char *whole = 0;
    size_t capacity = 0;
    file = fdopen(open("text", O_RDONLY), "r");
    for (ssize_t length; (length = getline(&whole, &capacity, file)) > 0;) printf("%zd ", length);
    printf("%s %d\n", whole, !fopen("text", "wx") && errno == EEXIST);
    fclose(file);
}

static void cross_buffers(void) {
    static char written[20000], read_back[20001];
    memset(written, 'x', sizeof written);
    written[8191] = written[19999] = 'y';
    FILE *file = fopen("large", "w+b");
    fwrite(written, 1, 100, file);
    fwrite(written + 100, 100, 199, file);
    rewind(file);
    read_back[0] = getc(file);
    printf("%zu ", fread(read_back + 1, 2, 10000, file));
    printf("%d\n", memcmp(written, read_back, sizeof written));
    fclose(file);
}

static void use_directory(void) {
    struct stat status;
    mkdir("folder", 0700);
    rename("text", "folder/moved");
    stat("folder/moved", &status);
    printf("%ld %d %d ", (long)status.st_size, S_ISREG(status.st_mode), access("text", F_OK));
    DIR *folder = opendir("folder");
    for (struct dirent *entry; (entry = readdir(folder));)
        if (*entry->d_name != '.') printf("%s ", entry->d_name);
    closedir(folder);
    symlink("folder/../folder", "link");
    printf("%s ", realpath("./link//moved", 0) + strlen(getcwd(0, 0)));
    printf("%d\n", remove("link") | remove("folder/moved") | remove("folder") | remove("large"));

    char name[] = "tempXXXXXX";
    printf("%d ", mkstemp(name) >= 0);
    printf("%d\n", unlink(name));
}

int main(void) {
    update_in_place();
    cross_buffers();
    use_directory();
}

/* expect
output:
30 first
5 # <Second line is ><long
><last> 1 0
31 -1 1
6 20 5 last! 1
9999 0
31 1 -1 moved /folder/moved 0
1 0
*/

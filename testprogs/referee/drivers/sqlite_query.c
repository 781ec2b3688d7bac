/* Fills a table in memory, and asks it one question. An argument sets the number of rows. */
#include <stdio.h>

#include "sqlite3.h"

static int print_row(void *unused, int count, char **values, char **names) {
    (void)unused;
    for (int i = 0; i < count; i++)
        printf("%s = %s\n", names[i], values[i]);
    return 0;
}

int main(int argc, char **argv) {
    static const char format[] =
        "create table squares(n integer primary key, square);"
        "with recursive up(n) as (select 1 union all select n + 1 from up where n < %s)"
        "  insert into squares select n, n * n from up;"
        "select count(*), sum(square) from squares where square %% 7 = 2;";
    char script[512];
    snprintf(script, sizeof script, format, argc > 1 ? argv[1] : "300");
    sqlite3 *database;
    if (sqlite3_open(":memory:", &database) || sqlite3_exec(database, script, print_row, 0, 0))
        return 1;
    return sqlite3_close(database);
}

/* Groups. */
#include "database.h"
#include <grp.h>
#include <stdlib.h>
#include <string.h>

static void parse(char *line, char **list, void *record) {
    struct group *group = record;
    group->gr_name = strsep(&line, ":");
    group->gr_passwd = strsep(&line, ":");
    group->gr_gid = strtoul(strsep(&line, ":"), 0, 10);
    group->gr_mem = list;
    for (char *member; (member = strsep(&line, ","));)
        if (*member) *list++ = member;
    *list = 0;
}

static struct database groups = {"/etc/group", 4, parse};
static struct group shared;

struct group *getgrnam(const char *name) { return __find_shared_record(&groups, name, 0, &shared); }
struct group *getgrgid(gid_t number) { return __find_shared_record(&groups, 0, number, &shared); }
struct group *getgrent(void) { return __next_record(&groups, &shared); }
void setgrent(void) { __close_database(&groups); }
void endgrent(void) { __close_database(&groups); }

int getgrnam_r(const char *name, struct group *group, char *buffer, size_t size,
               struct group **found) {
    return __find_record(&groups, name, 0, group, buffer, size, (void **)found);
}

int getgrgid_r(gid_t number, struct group *group, char *buffer, size_t size, struct group **found) {
    return __find_record(&groups, 0, number, group, buffer, size, (void **)found);
}

/* Users. */
#include "database.h"
#include <pwd.h>
#include <stdlib.h>
#include <string.h>

static void parse(char *line, char **list, void *record) {
    (void)list;
    struct passwd *user = record;
    user->pw_name = strsep(&line, ":");
    user->pw_passwd = strsep(&line, ":");
    user->pw_uid = strtoul(strsep(&line, ":"), 0, 10);
    user->pw_gid = strtoul(strsep(&line, ":"), 0, 10);
    user->pw_gecos = strsep(&line, ":");
    user->pw_dir = strsep(&line, ":");
    user->pw_shell = line;
}

static struct database users = {"/etc/passwd", 7, parse};
static struct passwd shared;

struct passwd *getpwnam(const char *name) { return __find_shared_record(&users, name, 0, &shared); }
struct passwd *getpwuid(uid_t number) { return __find_shared_record(&users, 0, number, &shared); }
struct passwd *getpwent(void) { return __next_record(&users, &shared); }
void setpwent(void) { __close_database(&users); }
void endpwent(void) { __close_database(&users); }

int getpwnam_r(const char *name, struct passwd *user, char *buffer, size_t size,
               struct passwd **found) {
    return __find_record(&users, name, 0, user, buffer, size, (void **)found);
}

int getpwuid_r(uid_t number, struct passwd *user, char *buffer, size_t size,
               struct passwd **found) {
    return __find_record(&users, 0, number, user, buffer, size, (void **)found);
}

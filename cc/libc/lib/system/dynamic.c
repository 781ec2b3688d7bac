/* Dynamic loading, refused. */
#include <dlfcn.h>
#include <stdio.h>

static char message[300];
static int has_message;

static void *refuse(const char *subject) {
    sprintf(message, "%.200s: a static executable has no dynamic loading", subject);
    has_message = 1;
    return 0;
}

void *dlopen(const char *path, int flags) {
    (void)flags;
    return refuse(path ? path : "dlopen");
}

void *dlsym(void *library, const char *name) {
    (void)library;
    return refuse(name);
}

int dlclose(void *library) {
    (void)library;
    refuse("dlclose");
    return -1;
}

char *dlerror(void) {
    char *result = has_message ? message : 0;
    has_message = 0;
    return result;
}

/* Handlers for exit and quick_exit, which run newest first. */
#include "exit.h"
#include <stdlib.h>

struct handler {
    void (*run)(void);
    struct handler *older;
};

static struct handler *exit_handlers, *quick_exit_handlers;

static int push(struct handler **list, void (*run)(void)) {
    /* ISO C promises room for 32 of each kind, even when memory has run out. */
    static struct handler reserve[64];
    static unsigned used;
    struct handler *handler = used < 64 ? &reserve[used++] : malloc(sizeof *handler);
    if (!handler) return -1;
    handler->run = run;
    handler->older = *list;
    *list = handler;
    return 0;
}

static void run_all(struct handler **list) {
    while (*list) {
        struct handler *handler = *list;
        *list = handler->older;
        handler->run();
    }
}

static void run_exit_handlers(void) { run_all(&exit_handlers); }

int atexit(void (*run)(void)) {
    __run_exit_handlers = run_exit_handlers;
    return push(&exit_handlers, run);
}

int at_quick_exit(void (*run)(void)) { return push(&quick_exit_handlers, run); }

void quick_exit(int status) {
    run_all(&quick_exit_handlers);
    _Exit(status);
}

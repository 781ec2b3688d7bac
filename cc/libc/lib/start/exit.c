/* Normal termination. */
#include "exit.h"
#include "../system/syscall.h"
#include <stdlib.h>

extern void (*const __fini_array_start[])(void), (*const __fini_array_end[])(void);

void (*__run_exit_handlers)(void);
void (*__flush_streams)(void);

void exit(int status) {
    static size_t destructors_run; /* a destructor may itself call exit */
    if (__run_exit_handlers) __run_exit_handlers();
    while (destructors_run < (size_t)(__fini_array_end - __fini_array_start))
        __fini_array_start[__fini_array_end - __fini_array_start - ++destructors_run]();
    if (__flush_streams) __flush_streams();
    _Exit(status);
}

void _Exit(int status) {
    for (;;) __syscall(SYS_exit_group, status);
}

/* Names that glibc's headers put into objects, so that code built by gcc links with
   this library. */
#include <stdio.h>
#include <stdlib.h>

_Noreturn void __stack_chk_fail(void) {
    fputs("*** stack smashing detected ***: terminated\n", stderr);
    abort();
}

FILE *fopen64(const char *path, const char *mode) { return fopen(path, mode); }
FILE *tmpfile64(void) { return tmpfile(); }
FILE *freopen64(const char *path, const char *mode, FILE *stream) {
    return freopen(path, mode, stream);
}
size_t __ctype_get_mb_cur_max(void) { return MB_CUR_MAX; }

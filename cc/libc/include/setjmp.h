/* Jumps out of nested calls. */
#ifndef _SETJMP_H
#define _SETJMP_H

#include <features.h>

typedef struct __jump_buffer {
    unsigned long __window[16]; /* %l0 to %i7 */
    unsigned long __stack_pointer;
    unsigned long __call_site;
    unsigned long __has_mask;
    unsigned long __mask[2];
} jmp_buf[1];

__attribute__((__returns_twice__)) int setjmp(jmp_buf);
__NORETURN void longjmp(jmp_buf, int);
#define setjmp(buffer) setjmp(buffer)

#ifdef __USE_POSIX
typedef jmp_buf sigjmp_buf;

__attribute__((__returns_twice__)) int _setjmp(jmp_buf);
__attribute__((__returns_twice__)) int sigsetjmp(sigjmp_buf, int);
__NORETURN void _longjmp(jmp_buf, int);
__NORETURN void siglongjmp(sigjmp_buf, int);
#endif

#endif

/* Corners in which the compiler follows gcc. */
#include <stddef.h>
#define _DEFAULT_SOURCE /* not too late, as that header is the compiler's */
#include <string.h>

#include <stdio.h>
#undef _STDIO_H
#include <stdio.h>

#pragma pack(4)
struct with_bits { void *p; char c; unsigned bits : 6; char d; } __attribute__((packed));
struct without { void *p; char c; } __attribute__((packed));
#pragma pack()
_Static_assert(sizeof(struct with_bits) == 8 && _Alignof(struct with_bits) == 4);
_Static_assert(sizeof(struct without) == 5);

/* No `unimp` follows the call of a function whose result is empty. */
struct unit {} make(void);
__asm__(".global make; make: retl; nop");

__attribute__((used)) static int zero(void) { return 0; }

int main(void) {
    const void *opaque = zero;
    int (*function)(void) = opaque; /* a function has no qualifiers to discard */
    make();
    return function() + strnlen("", 1);
}

/* expect
flags: -Werror -std=c17
*/

/* Common definitions. */
#ifndef _STDDEF_H
#define _STDDEF_H

#include <bits/size.h>
#include <bits/wchar.h>
#include <features.h>

typedef int ptrdiff_t;

typedef struct {
    long long __integer;
    long double __floating;
} max_align_t;

#define offsetof(type, member) __builtin_offsetof(type, member)

#ifdef __USE_C23
typedef __typeof__(nullptr) nullptr_t;
#define unreachable() __builtin_unreachable()
#endif

#endif

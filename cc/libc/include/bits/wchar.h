/* wchar_t and its limits. It holds a Unicode code point. */
#ifndef _BITS_WCHAR_H
#define _BITS_WCHAR_H

#define __need_wchar_t
#include <stddef.h>

#define WCHAR_MIN (-2147483647 - 1)
#define WCHAR_MAX 2147483647

#endif

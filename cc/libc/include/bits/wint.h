/* wint_t: a wide character or the end of a file. */
#ifndef _BITS_WINT_H
#define _BITS_WINT_H

#define __need_wint_t
#include <stddef.h>

#define WEOF 0xffffffffU

#endif

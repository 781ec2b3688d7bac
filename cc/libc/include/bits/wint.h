/* wint_t: a wide character or the end of a file. */
#ifndef _BITS_WINT_H
#define _BITS_WINT_H

typedef unsigned int wint_t;

#define WEOF 0xffffffffU

#endif

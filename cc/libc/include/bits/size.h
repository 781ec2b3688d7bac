/* size_t and NULL, which many headers must define. */
#ifndef _BITS_SIZE_H
#define _BITS_SIZE_H

#include <features.h>

typedef unsigned int size_t;

#ifndef NULL
#define NULL ((void *)0)
#endif

#endif

/* size_t and NULL, which many headers must define. */
#ifndef _BITS_SIZE_H
#define _BITS_SIZE_H

#include <features.h>

#define __need_size_t
#define __need_NULL
#include <stddef.h>

#endif

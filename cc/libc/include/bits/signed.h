/* The signed integers of exact width, which sys/types.h shares with stdint.h. */
#ifndef _BITS_SIGNED_H
#define _BITS_SIGNED_H

typedef signed char int8_t;
typedef short int16_t;
typedef int int32_t;
typedef long long int64_t;
typedef int intptr_t;

#endif

/* The state of a UTF-8 conversion. */
#ifndef _BITS_MBSTATE_H
#define _BITS_MBSTATE_H

typedef struct {
    unsigned char __missing; /* bytes still to come */
    unsigned char __length;  /* bytes in the whole character */
    unsigned int __value;    /* the bits so far, or a surrogate that awaits its partner */
} mbstate_t;

#endif

/* FILE, which is opaque. */
#ifndef _BITS_FILE_H
#define _BITS_FILE_H

typedef struct __file FILE;

#define EOF (-1)

#endif

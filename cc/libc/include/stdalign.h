/* Alignment. C23 has it as keywords. */
#ifndef _STDALIGN_H
#define _STDALIGN_H

#include <features.h>

#ifndef __USE_C23
#define alignas _Alignas
#define alignof _Alignof
#endif
#define __alignas_is_defined 1
#define __alignof_is_defined 1

#endif

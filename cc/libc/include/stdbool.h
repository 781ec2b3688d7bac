/* The Boolean type. C23 has it as keywords. */
#ifndef _STDBOOL_H
#define _STDBOOL_H

#include <features.h>

#ifndef __USE_C23
#define bool _Bool
#define true 1
#define false 0
#endif
#define __bool_true_false_are_defined 1

#endif

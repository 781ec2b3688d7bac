/* Memory that lasts until the calling function returns. */
#ifndef _ALLOCA_H
#define _ALLOCA_H

#include <bits/size.h>

#define alloca(size) __builtin_alloca(size)

#endif

/* The functions of long doubles that come from the templates. */
#define REAL_SIZE 16
#include "../math/generic/classify.h"
#include "../math/generic/remainder.h"
#include "../math/generic/rounding.h"
#include "../math/generic/scaling.h"

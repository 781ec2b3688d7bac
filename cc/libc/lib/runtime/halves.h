/* The two words of a 64-bit integer. Compilers expand constant shifts in line. */
#include <stdint.h>

#define HIGH(value) ((uint32_t)((uint64_t)(value) >> 32))
#define LOW(value) ((uint32_t)(value))
#define JOIN(high, low) ((uint64_t)(uint32_t)(high) << 32 | (uint32_t)(low))

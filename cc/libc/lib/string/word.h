/* Handling bytes four at a time. Reading a whole aligned word never crosses into another page. */
#include <stdint.h>

typedef unsigned char byte;
typedef uint32_t __attribute__((__may_alias__)) word;
typedef uint64_t __attribute__((__may_alias__)) double_word;

#define MISALIGNMENT(pointer, unit) ((uintptr_t)(pointer) & (sizeof(unit) - 1))
#define ALIGNED_ALIKE(a, b, unit) (!MISALIGNMENT((uintptr_t)(a) ^ (uintptr_t)(b), unit))

#define REPEATED(value) ((byte)(value) * 0x01010101U)

/* Subtracting one from each byte sets a top bit that was clear only if some byte was zero. */
#define HAS_ZERO_BYTE(value) (((value) - 0x01010101U) & ~(value) & 0x80808080U)

/* The atomic operations that gcc's objects call, as SPARC V8 has no compare-and-swap. Programs have
   one thread, so they are ordinary accesses, and the memory orders that come last are
   not needed. */
#include <stdint.h>

/* Compilers know the real names as built-in functions, so the definitions get them by labels. */
#define FUNCTION(result, name, parameters) \
    result name parameters __asm__("__atomic_" #name); \
    result name parameters

#define UPDATE(name, type, after) \
    FUNCTION(type, name, (type *object, type operand)) { \
        type before = *object; \
        *object = after; \
        return before; \
    }

#define OPERATIONS(size, type) \
    FUNCTION(type, load_##size, (const type *object)) { return *object; } \
    FUNCTION(void, store_##size, (type *object, type value)) { *object = value; } \
    UPDATE(exchange_##size, type, operand) \
    UPDATE(fetch_add_##size, type, before + operand) \
    UPDATE(fetch_sub_##size, type, before - operand) \
    UPDATE(fetch_and_##size, type, before & operand) \
    UPDATE(fetch_or_##size, type, before | operand) \
    UPDATE(fetch_xor_##size, type, before ^ operand) \
    FUNCTION(_Bool, compare_exchange_##size, (type *object, type *expected, type desired)) { \
        _Bool same = *object == *expected; \
        if (same) *object = desired; \
        else *expected = *object; \
        return same; \
    }

OPERATIONS(1, uint8_t)
OPERATIONS(2, uint16_t)
OPERATIONS(4, uint32_t)
OPERATIONS(8, uint64_t)

/* Atomic operations for gcc's objects. The memory orders that come last are not needed. */
#include <stdatomic.h>

/* Compilers know the real names as built-in functions, so the definitions get them by labels. */
#define FUNCTION(result, name, parameters) \
    result name parameters __asm__("__atomic_" #name); \
    result name parameters

#define UPDATE(name, type, after) \
    FUNCTION(type, name, (type *object, type operand)) { \
        __atomic_mask mask = __atomic_begin(); \
        type before = *object; \
        *object = after; \
        __atomic_end(mask); \
        return before; \
    }

#define OPERATIONS(size, type) \
    FUNCTION(type, load_##size, (const _Atomic type *object)) { return *object; } \
    FUNCTION(void, store_##size, (_Atomic type *object, type value)) { *object = value; } \
    UPDATE(exchange_##size, type, operand) \
    UPDATE(fetch_add_##size, type, before + operand) \
    UPDATE(fetch_sub_##size, type, before - operand) \
    UPDATE(fetch_and_##size, type, before & operand) \
    UPDATE(fetch_or_##size, type, before | operand) \
    UPDATE(fetch_xor_##size, type, before ^ operand) \
    FUNCTION(_Bool, compare_exchange_##size, (type *object, type *expected, type desired)) { \
        __atomic_mask mask = __atomic_begin(); \
        _Bool same = *object == *expected; \
        if (same) *object = desired; \
        else *expected = *object; \
        __atomic_end(mask); \
        return same; \
    }

OPERATIONS(1, uint8_t)
OPERATIONS(2, uint16_t)
OPERATIONS(4, uint32_t)
OPERATIONS(8, uint64_t)

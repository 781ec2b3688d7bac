/* Atomic operations, for stdatomic.h and for gcc's objects. SPARC V8 has no compare-and-swap. But
   programs have one thread, so only a signal's handler could come between a load and a store, and
   signals are put off meanwhile. The memory orders that come last are not needed. */
#include "../system/syscall.h"
#include <signal.h>
#include <stdatomic.h>

/* A fault cannot be put off, and would kill the program if it were blocked. */
#define BIT(signal) (1UL << ((signal) - 1))
#define FAULTS (BIT(SIGSEGV) | BIT(SIGBUS) | BIT(SIGFPE))

__atomic_mask __atomic_begin(void) {
    static const sigset_t blocked = {{~FAULTS, ~0UL}};
    __atomic_mask before = 0;
    __syscall(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &before, sizeof before);
    return before;
}

void __atomic_end(__atomic_mask before) {
    __syscall(SYS_rt_sigprocmask, SIG_SETMASK, &before, 0, sizeof before);
}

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

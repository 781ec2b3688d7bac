/* Atomics. A Linux program has one thread, so they need only be indivisible for signal handlers. On
   an embedded processor, those that its atomic instructions can carry out use them. */
#ifndef _STDATOMIC_H
#define _STDATOMIC_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
    memory_order_relaxed,
    memory_order_consume,
    memory_order_acquire,
    memory_order_release,
    memory_order_acq_rel,
    memory_order_seq_cst
} memory_order;

typedef _Atomic _Bool atomic_bool;
typedef _Atomic char atomic_char;
typedef _Atomic signed char atomic_schar;
typedef _Atomic unsigned char atomic_uchar;
typedef _Atomic short atomic_short;
typedef _Atomic unsigned short atomic_ushort;
typedef _Atomic int atomic_int;
typedef _Atomic unsigned int atomic_uint;
typedef _Atomic long atomic_long;
typedef _Atomic unsigned long atomic_ulong;
typedef _Atomic long long atomic_llong;
typedef _Atomic unsigned long long atomic_ullong;
typedef _Atomic uint_least16_t atomic_char16_t;
typedef _Atomic uint_least32_t atomic_char32_t;
typedef _Atomic wchar_t atomic_wchar_t;
typedef _Atomic size_t atomic_size_t;
typedef _Atomic ptrdiff_t atomic_ptrdiff_t;
typedef _Atomic int_least8_t atomic_int_least8_t;
typedef _Atomic uint_least8_t atomic_uint_least8_t;
typedef _Atomic int_least16_t atomic_int_least16_t;
typedef _Atomic uint_least16_t atomic_uint_least16_t;
typedef _Atomic int_least32_t atomic_int_least32_t;
typedef _Atomic uint_least32_t atomic_uint_least32_t;
typedef _Atomic int_least64_t atomic_int_least64_t;
typedef _Atomic uint_least64_t atomic_uint_least64_t;
typedef _Atomic int_fast8_t atomic_int_fast8_t;
typedef _Atomic uint_fast8_t atomic_uint_fast8_t;
typedef _Atomic int_fast16_t atomic_int_fast16_t;
typedef _Atomic uint_fast16_t atomic_uint_fast16_t;
typedef _Atomic int_fast32_t atomic_int_fast32_t;
typedef _Atomic uint_fast32_t atomic_uint_fast32_t;
typedef _Atomic int_fast64_t atomic_int_fast64_t;
typedef _Atomic uint_fast64_t atomic_uint_fast64_t;
typedef _Atomic intptr_t atomic_intptr_t;
typedef _Atomic uintptr_t atomic_uintptr_t;
typedef _Atomic intmax_t atomic_intmax_t;
typedef _Atomic uintmax_t atomic_uintmax_t;

typedef struct {
    atomic_bool __set;
} atomic_flag;

#ifdef __DOC_EMBEDDED__
#define __ATOMIC_WORD_LOCK_FREE __GCC_ATOMIC_INT_LOCK_FREE
#define ATOMIC_LLONG_LOCK_FREE __GCC_ATOMIC_LLONG_LOCK_FREE
#else
/* Nothing takes a lock, so a signal handler may use them all. */
#define __ATOMIC_WORD_LOCK_FREE 2
#define ATOMIC_LLONG_LOCK_FREE 2
#endif
#define ATOMIC_BOOL_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_CHAR_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_CHAR16_T_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_CHAR32_T_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_WCHAR_T_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_SHORT_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_INT_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_LONG_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define ATOMIC_POINTER_LOCK_FREE __ATOMIC_WORD_LOCK_FREE
#define atomic_is_lock_free(object) ((void)(object), __atomic_is_lock_free(sizeof *(object), 0))

#define ATOMIC_FLAG_INIT {0}
#define ATOMIC_VAR_INIT(value) (value)
#define kill_dependency(value) (value)
#define atomic_thread_fence(order) __atomic_thread_fence(order)
#define atomic_signal_fence(order) __atomic_signal_fence(order)

/* Signals or interrupts are put off from the one call to the other. */
typedef unsigned long long __atomic_mask;
__atomic_mask __atomic_begin(void);
void __atomic_end(__atomic_mask);

#define __ATOMIC_VALUE(object) __typeof__((void)0, *(object))
#define __ATOMIC_UPDATE(object, operator, operand) \
    __extension__({ \
        __typeof__(&*(object)) __object = (object); \
        __typeof__((void)0, (operand)) __operand = (operand); \
        __atomic_mask __mask = __atomic_begin(); \
        __ATOMIC_VALUE(__object) __before = *__object, __after = __before; \
        *__object = (__after operator __operand); \
        __atomic_end(__mask); \
        __before; \
    })

#define __ATOMIC_REPLACE(object, expected, desired) \
    __extension__({ \
        __typeof__(&*(object)) __object = (object); \
        __ATOMIC_VALUE(__object) *__expected = (expected); \
        __ATOMIC_VALUE(__object) __desired = (desired); \
        __atomic_mask __mask = __atomic_begin(); \
        __ATOMIC_VALUE(__object) __found = *__object; \
        _Bool __same = !__builtin_memcmp(&__found, __expected, sizeof __found); \
        if (__same) *__object = __desired; \
        else *__expected = __found; \
        __atomic_end(__mask); \
        __same; \
    })

#define atomic_init(object, value) atomic_store(object, value)
#define atomic_store(object, value) ((void)(*(object) = (value)))
#define atomic_load(object) ((void)0, *(object))
#define atomic_compare_exchange_weak atomic_compare_exchange_strong

#ifndef __DOC_EMBEDDED__

#define atomic_exchange(object, value) __ATOMIC_UPDATE(object, =, value)
#define atomic_fetch_add(object, operand) __ATOMIC_UPDATE(object, +=, operand)
#define atomic_fetch_sub(object, operand) __ATOMIC_UPDATE(object, -=, operand)
#define atomic_fetch_or(object, operand) __ATOMIC_UPDATE(object, |=, operand)
#define atomic_fetch_xor(object, operand) __ATOMIC_UPDATE(object, ^=, operand)
#define atomic_fetch_and(object, operand) __ATOMIC_UPDATE(object, &=, operand)
#define atomic_flag_test_and_set(flag) atomic_exchange(&(flag)->__set, 1)
#define atomic_flag_clear(flag) atomic_store(&(flag)->__set, 0)
#define atomic_compare_exchange_strong __ATOMIC_REPLACE

#else

/* The builtins take only integers, so an object of at most a word is exchanged as one. */
#define __ATOMIC_IS_SMALL(object) (sizeof *(object) == 4 || sizeof *(object) <= 2)
#define __ATOMIC_BITS(object) \
    __typeof__(__builtin_choose_expr(sizeof *(object) == 1, (uint8_t)0, \
               __builtin_choose_expr(sizeof *(object) == 2, (uint16_t)0, (uint32_t)0)))
#define __ATOMIC_PUN(object) union { __ATOMIC_VALUE(object) __value; __ATOMIC_BITS(object) __bits; }
#define __ATOMIC_EXCHANGE_BITS(object, value) \
    __extension__({ \
        __ATOMIC_PUN(object) __pun = {(value)}; \
        __pun.__bits = __atomic_exchange_n((__ATOMIC_BITS(object) *)(object), __pun.__bits, 0); \
        __pun.__value; \
    })
#define __ATOMIC_REPLACE_BITS(object, expected, desired) \
    __extension__({ \
        __ATOMIC_VALUE(object) *__expected = (expected); \
        __ATOMIC_PUN(object) __new = {(desired)}, __old = {*__expected}; \
        _Bool __same = __atomic_compare_exchange_n((__ATOMIC_BITS(object) *)(object), \
                                                   &__old.__bits, __new.__bits, 0, 0, 0); \
        if (!__same) *__expected = __old.__value; \
        __same; \
    })
/* They also count a pointer in bytes. */
#define __ATOMIC_STEP(object) ((size_t)((__ATOMIC_VALUE(object))0 + 1))

#define atomic_exchange(object, value) \
    __builtin_choose_expr(__ATOMIC_IS_SMALL(object), __ATOMIC_EXCHANGE_BITS(object, value), \
                          __ATOMIC_UPDATE(object, =, value))
#define atomic_fetch_add(object, operand) \
    __atomic_fetch_add(object, (operand) * (ptrdiff_t)__ATOMIC_STEP(object), 0)
#define atomic_fetch_sub(object, operand) \
    __atomic_fetch_sub(object, (operand) * (ptrdiff_t)__ATOMIC_STEP(object), 0)
#define atomic_fetch_or(object, operand) __atomic_fetch_or(object, operand, 0)
#define atomic_fetch_xor(object, operand) __atomic_fetch_xor(object, operand, 0)
#define atomic_fetch_and(object, operand) __atomic_fetch_and(object, operand, 0)
#define atomic_flag_test_and_set(flag) __atomic_test_and_set(&(flag)->__set, 0)
#define atomic_flag_clear(flag) __atomic_clear(&(flag)->__set, 0)
#define atomic_compare_exchange_strong(object, expected, desired) \
    __builtin_choose_expr(__ATOMIC_IS_SMALL(object), \
                          __ATOMIC_REPLACE_BITS(object, expected, desired), \
                          __ATOMIC_REPLACE(object, expected, desired))

#endif

#define atomic_load_explicit(p, order) ((void)(order), atomic_load(p))
#define atomic_flag_test_and_set_explicit(p, order) ((void)(order), atomic_flag_test_and_set(p))
#define atomic_flag_clear_explicit(p, order) ((void)(order), atomic_flag_clear(p))
#define atomic_store_explicit(p, x, order) ((void)(order), atomic_store(p, x))
#define atomic_exchange_explicit(p, x, order) ((void)(order), atomic_exchange(p, x))
#define atomic_fetch_add_explicit(p, x, order) ((void)(order), atomic_fetch_add(p, x))
#define atomic_fetch_sub_explicit(p, x, order) ((void)(order), atomic_fetch_sub(p, x))
#define atomic_fetch_or_explicit(p, x, order) ((void)(order), atomic_fetch_or(p, x))
#define atomic_fetch_xor_explicit(p, x, order) ((void)(order), atomic_fetch_xor(p, x))
#define atomic_fetch_and_explicit(p, x, order) ((void)(order), atomic_fetch_and(p, x))
#define atomic_compare_exchange_weak_explicit atomic_compare_exchange_strong_explicit
#define atomic_compare_exchange_strong_explicit(p, expected, desired, success, failure) \
    ((void)(success), (void)(failure), atomic_compare_exchange_strong(p, expected, desired))

#endif

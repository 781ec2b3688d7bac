/* Decides whether the ISO C headers also declare their POSIX and GNU additions. It has no guard,
   since a program may ask for them after it has included a header such as stddef.h. */

#if !defined __STRICT_ANSI__ || defined _POSIX_SOURCE || defined _POSIX_C_SOURCE || \
    defined _XOPEN_SOURCE || defined _GNU_SOURCE || defined _DEFAULT_SOURCE || defined _BSD_SOURCE
#define __USE_POSIX 1
#endif

/* Programs often bring their own versions of these, so they must be asked for. */
#ifdef _GNU_SOURCE
#define __USE_GNU 1
#endif

#if defined __STDC_VERSION__ && __STDC_VERSION__ > 201710L
#define __USE_C23 1
#endif

#define __NORETURN __attribute__((__noreturn__))
#define __PURE __attribute__((__pure__))
#define __CONST __attribute__((__const__))
#define __MALLOC __attribute__((__malloc__))
#define __PRINTF(format, first) __attribute__((__format__(__printf__, format, first)))
#define __SCANF(format, first) __attribute__((__format__(__scanf__, format, first)))

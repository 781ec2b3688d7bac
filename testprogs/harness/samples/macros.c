#define JOIN(a, b) a ## b
#define TEXT(...) #__VA_ARGS__ __VA_OPT__(, JOIN(x, 1))
#define LOG(format, rest...) print(format, ## rest)
TEXT(a "b\n" 'c') LOG("") JOIN(+, =) __LINE__ __COUNTER__ __FILE__ L'é' u8"\u00e9" 1e+5 <: %>

#include <a.h>
#if defined A && (A << 3) * 2 % 5 > 'a' ? -1u : ~0x7fffffffffffffff || __has_include(<a.h>)
#elifndef B
#else
#undef A
#endif
#line 40 "other.c"

#pragma push_macro("A")
#pragma pack(push, 2)
_Pragma("GCC diagnostic ignored \"-Wall\"") /* a comment */ spl\
ice // another
#pragma pop_macro("A")
#pragma weak w
#if __has_attribute(packed) / 1 + __has_builtin(__builtin_trap) + __has_c_attribute(nodiscard)
#warning careful
#endif

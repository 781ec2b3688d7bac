typedef int vector __attribute__((vector_size(16)));
//^ error: vector types are not supported
__int128 wide;
//^ error: the type '__int128' is not supported
struct __attribute__((scalar_storage_order("little-endian"))) swapped { int a; };
//^ error: the attribute 'scalar_storage_order' is not supported
register int global asm("l0");
//^ error: a global register variable can be in %g2 to %g7, %sp or %fp, but not in 'l0'

void refused(int n) {
    int nested(void) { return n; }
//^ error: nested functions are not supported | is a '}' missing above?
    struct { int member[n]; } variable;
//^ error: a member with a run-time length is not supported
    static int distance = &&first - &&second;
//^ error: the difference of two labels is not supported in a static initializer
first:
second:
    __builtin_return_address(1);
//^ error: '__builtin_return_address' is supported only for level 0
    __builtin_apply_args();
//^ error: the builtin '__builtin_apply_args' is not supported
    asm goto("" : : : : first);
//^ error: 'asm goto' is not supported
    asm("%1" : "=r"(n));
//^ error: the template refers to an operand that is not there
    asm("" : : "i"(n));
//^ error: the constraint "i" is not supported for this 'int'
}

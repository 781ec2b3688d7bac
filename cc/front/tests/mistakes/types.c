struct point { int x; };
struct hidden;
int twice(int n);

void members(struct point p, struct point *q, struct hidden *h, int n) {
    p->x = 1;
//^ error: 'struct point' is not a pointer; did you mean '.'?
    q.x = 1;
//^ error: 'struct point *' is a pointer; did you mean '->'?
    h->x = 1;
//^ error: request for member 'x' in the incomplete type 'struct hidden' | declared here, but not defined
    n.x = 1;
//^ error: request for member 'x' in 'int', which is not a struct or union
    *n = 1;
//^ error: cannot dereference 'int', which is not a pointer
    n[0] = 1;
//^ error: cannot subscript 'int', which is not an array or pointer
    n();
//^ error: cannot call 'int', which is not a function
    struct hidden local;
//^ error: 'local' has the incomplete type 'struct hidden'
}

void values(struct point p, const int fixed, char text[4]) {
    char copy[4];
    copy = text;
//^ error: cannot assign to an array, here of type 'char[4]'
    fixed = 1;
//^ error: cannot assign to the read-only variable 'fixed' | declared here
    twice(1) = 2;
//^ error: this expression cannot be assigned to: it is not an lvalue
    twice();
//^ error: too few arguments in the call: expected 1, have 0 | 'twice' is declared here
    twice(1, 2);
//^ error: too many arguments in the call: expected 1, have 2 | 'twice' is declared here
    values(&p, 1, text);
//^ error: incompatible types when passing 'struct point *' as argument 1, which is 'struct point' | dereference it with '*'
    p + 1;
//^ error: invalid operands to a binary operator: 'struct point' and 'int'
    1.5 % 2;
//^ error: invalid operands to a binary operator: 'double' and 'int'
    if (p) return;
//^ error: a value of type 'struct point' is used where a scalar is required
}

struct point { int x, width; };
typedef int length_t;
int counter;

int misspelled(struct point p) {
    conuter++;
//^ error: use of undeclared identifier 'conuter' | did you mean 'counter'?
    conuter--;
    p.widht = 1;
//^ error: no member named 'widht' in 'struct point' | did you mean 'width'?
    lenght_t length = 0;
//^ error: unknown type name 'lenght_t' | did you mean 'length_t'?
    point q;
//^ error: unknown type name 'point' | did you mean 'struct point'?
    uint32_t word = length + q.x;
//^ error: unknown type name 'uint32_t' | 'uint32_t' is declared in <stdint.h>
    itn other;
//^ error: unknown type name 'itn' | did you mean 'int'?
    return NULL != word;
//^ error: use of undeclared identifier 'NULL' | 'NULL' is declared in <stddef.h>
}

int redeclared(int n) {
    int twice;
    long twice;
//^ error: redefinition of 'twice' | the earlier one is here
    goto nowhere;
//^ error: use of undefined label 'nowhere'
    return n;
}

int counter = 1;
int counter = 2;
//^ error: redefinition of 'counter' | the earlier one is here
double redeclared(int n);
//^ error: conflicting types for 'redeclared': 'double (int)' | declared here as 'int (int)'
struct point { int y; };
//^ error: redefinition of 'struct point' | the earlier one is here
union point *confused;
//^ error: this tag already names 'struct point'

int redeclared(n) int n; { return n; }
//^ error: redefinition of 'redeclared' | the earlier one is here
void too_early(void) { later(1); }
//^ warning: implicit declaration of function 'later'
double later(double x) { return x; }
//^ error: conflicting types for 'later': 'double (double)' | implicitly declared here as 'int ()'

int size;
int variable[size];
//^ error: the length of an array at file scope must be a constant
int negative[-1];
//^ error: the length of an array is negative
int not_constant = size;
//^ error: the initializer of a static object is not a constant
struct bits { int wide : 33; float real : 1; int a, a; char flexible[]; int last; };
//^ error: 33 is not a valid width for this bit-field of type 'int'
//^ error: a bit-field cannot have type 'float'
//^ error: duplicate member 'a' | the earlier one is here
//^ error: a flexible array member must come last
_Static_assert(sizeof(int) == 8, "needs 64 bits");
//^ error: static assertion failed: needs 64 bits
int outside[2] = {[2] = 1};
//^ error: the designated index is outside 'int[2]'

void jumps(int n) {
    break;
//^ error: 'break' is not in a loop or switch
    case 1:;
//^ error: this label is not in a switch
    switch (n) {
    case 1:
    case 1:
//^ error: duplicate case value 1 | the earlier one is here
        continue;
//^ error: 'continue' is not in a loop
    case n:;
//^ error: the value of a case is not an integer constant expression
    }
    switch (1.5) {}
//^ error: a switch needs an integer, not 'double'
    goto inside;
//^ error: this jumps into the scope of a variable-length array | which begins here
    int array[n];
inside:
inside:;
//^ error: redefinition of label 'inside' | the earlier one is here
}

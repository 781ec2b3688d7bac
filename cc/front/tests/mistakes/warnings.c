int printf(const char *, ...), scanf(const char *, ...);
static void never_called(void) {}
//^ warning: unused function 'never_called'
static implicit_int(void) { return 0; }
//^ warning: no type is given, so it is 'int'

int *suspicious(int n, const char *text, int array[8]) {
    int unused, local[2] = {1, 2, 3};
//^ warning: too many initializers for 'int[2]'
//^ warning: unused variable 'unused'
    char *writable = text, small = 300;
//^ warning: qualifiers are discarded when initializing 'char *' with 'const char *'
//^ warning: conversion to 'char' changes the value from 300 to 44
    if (n = 1) n == 2;
//^ warning: an assignment is used as a condition | write '==' to compare, or put the assignment in parentheses
//^ warning: this expression has no effect | write '=' to assign
    if (text == "yes" || n & 1 == 0) n /= 0;
//^ warning: this compares addresses, not the text of the string | use strcmp
//^ warning: this comparison is evaluated before the operator on its left
//^ warning: division by zero
    n = sizeof array + (1 << 40) + local[3] + 'ab' + implicit_int();
//^ warning: this is the size of a pointer: 'array' is a parameter, although declared as 'int[8]'
//^ warning: a shift by 40 is undefined for 'int'
//^ warning: index 3 is outside an array of 2 elements
//^ warning: the character constant has more than one byte | a string is written in double quotes
    n = array;
//^ warning: a pointer becomes an integer without a cast when assigning 'int *' to 'int' | dereference it with '*'
    array = writable;
//^ warning: incompatible pointer types when assigning 'char *' to 'int *'
    array = small;
//^ warning: an integer becomes a pointer without a cast when assigning 'char' to 'int *'
    printf("%d %s %ld\n", 1.5, n);
//^ warning: '%d' takes 'int', but the argument has type 'double'
//^ warning: '%s' takes 'char *', but the argument has type 'int'
//^ warning: there is no argument for '%ld'
    printf("%5.*f %llu %%\n", n, 1.5, 1ULL, n);
//^ warning: the format does not use this argument
    scanf("%d %lf %[^]%] %*d", n, &n, writable);
//^ warning: '%d' takes 'int *', but the argument has type 'int'
//^ warning: '%lf' takes 'double *', but the argument has type 'int *'
    n = strlen(text);
//^ warning: implicit declaration of function 'strlen' | 'strlen' is declared in <string.h>
unused:
//^ warning: unused label 'unused'
    return local;
//^ warning: the function returns the address of its local variable 'local'
}

int falls_off(int n) {
    if (n) return;
//^ warning: 'return' has no value, but the function returns 'int'
}
//^ warning: 'falls_off' can reach its end without returning a value

int never_falls_off(int n) {
    while (1) if (n) return 1;
}

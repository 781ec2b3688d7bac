struct first { int a; }
//^ error: expected ';' after the definition of a type
int after_struct;

int semicolons(int n) {
    int a = 1
//^ error: expected ';' after a declaration
    int b = a
//^ error: expected ';' after a declaration
    n++
//^ error: expected ';' after an expression
    return a + b
//^ error: expected ';' after 'return'
}

int brackets(int n) {
    n = (n + 1;
//^ error: expected ')' before ';' | to match this
    int v[2 = {0};
//^ error: expected an expression before '{'
    if (n > ) { missing = 1; }
//^ error: expected an expression before ')'
//^ error: use of undeclared identifier 'missing'
    n = brackets(n, ;
//^ error: expected an expression before ';'
    else n = 2;
    do n--; until (n);
//^ error: expected 'while' before 'until'
//^ warning: implicit declaration of function 'until'
    long char c;
//^ error: these words do not name a type together
    return n;
}

int numbers[] = {09, 1};
//^ error: the number '09' has a digit that its base does not
int more = 12abc;
//^ error: the number '12abc' has an invalid suffix
double huge = 0x1.8;
//^ error: the number '0x1.8' needs an exponent, as it is hexadecimal
long long endless = 99999999999999999999;
//^ error: the number '99999999999999999999' is too large for any integer type
}
//^ error: expected a declaration before '}'

int unclosed(void) {
    if (after_struct) {
        return 1;
//^ error: expected '}' before the end of the file | to match this

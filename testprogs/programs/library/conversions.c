/* Reading integers and floating-point numbers: where they end, and when they are out of range. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

static void integer(const char *text, int base) {
    char *end;
    errno = 0;
    long value = strtol(text, &end, base);
    printf("%s: %ld [%s] %d", text, value, end, errno == ERANGE);
    printf(" %lu %lld %llu\n", strtoul(text, 0, base), strtoll(text, 0, base),
           strtoull(text, 0, base));
}

static void floating(const char *text) {
    char *end;
    errno = 0;
    double value = strtod(text, &end);
    printf("%s: %.17g [%s] %d", text, value, end, errno == ERANGE);
    printf(" %.9g %.36Lg\n", strtof(text, 0), strtold(text, 0));
}

int main(void) {
    integer(" +42abc", 10);
    integer("-0x7fZ", 0);
    integer("0xg", 16);
    integer("0778", 0);
    integer("zz", 36);
    integer("-", 10);
    integer("-2147483648", 10);
    integer("2147483648", 10);
    integer("18446744073709551615", 10);
    integer("-18446744073709551616", 10);

    floating("1e23");
    floating("9007199254740993");
    floating("9007199254740993.00000000000000000000000000000000000000001");
    floating("2.4703282292062327e-324");
    floating("2.4703282292062328e-324");
    floating("1.7976931348623159e308");
    floating("1e99999999999");
    floating("-0e99999");
    floating("3.6451995318824746e-4951");
    floating("0x.8p-1x");
    floating("0x");
    floating("1.e+");
    floating("1.2.3");
    floating(".");
    floating("-infinit");
    floating("nan(7)x");
}

/* expect
output:
 +42abc: 42 [abc] 0 42 42 42
-0x7fZ: -127 [Z] 0 4294967169 -127 18446744073709551489
0xg: 0 [xg] 0 0 0 0
0778: 63 [8] 0 63 63 63
zz: 1295 [] 0 1295 1295 1295
-: 0 [-] 0 0 0 0
-2147483648: -2147483648 [] 0 2147483648 -2147483648 18446744071562067968
2147483648: 2147483647 [] 1 2147483648 2147483648 2147483648
18446744073709551615: 2147483647 [] 1 4294967295 9223372036854775807 18446744073709551615
-18446744073709551616: -2147483648 [] 1 4294967295 -9223372036854775808 18446744073709551615
1e23: 9.9999999999999992e+22 [] 0 9.99999978e+22 100000000000000000000000
9007199254740993: 9007199254740992 [] 0 9.00719925e+15 9007199254740993
9007199254740993.00000000000000000000000000000000000000001: 9007199254740994 [] 0 9.00719925e+15 9007199254740993
2.4703282292062327e-324: 0 [] 1 0 2.47032822920623270000000000000000007e-324
2.4703282292062328e-324: 4.9406564584124654e-324 [] 1 0 2.47032822920623279999999999999999991e-324
1.7976931348623159e308: inf [] 1 inf 1.79769313486231590000000000000000003e+308
1e99999999999: inf [] 1 inf inf
-0e99999: -0 [] 0 -0 -0
3.6451995318824746e-4951: 0 [] 1 0 3.64519953188247460252840593361941982e-4951
0x.8p-1x: 0.25 [x] 0 0.25 0.25
0x: 0 [x] 0 0 0
1.e+: 1 [e+] 0 1 1
1.2.3: 1.2 [.3] 0 1.20000005 1.19999999999999999999999999999999996
.: 0 [.] 0 0 0
-infinit: -inf [init] 0 -inf -inf
nan(7)x: nan [x] 0 nan nan
*/

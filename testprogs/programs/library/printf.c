/* printf's flags, widths, precisions, lengths and results. */
#include <float.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>

int main(void) {
    printf("[%d|%5d|%-5d|%05d|%+d|% d|%.3d|%8.3d|%.0d]\n", -7, 42, 42, -42, 1, 1, 5, -5, 0);
    printf("[%u|%o|%#o|%#.0o|%x|%#X|%#x|%#010x]\n", UINT_MAX, 8, 8, 0, 255, 255, 0, 255);
    printf("[%hhd|%hu|%ld|%zu|%td]\n", 511, 65537, LONG_MIN, sizeof(int), (ptrdiff_t)-2);
    printf("[%lld|%llu|%llo|%" PRIx64 "|%jd]\n", LLONG_MIN, ULLONG_MAX, 1ULL << 63, UINT64_MAX / 3,
           INTMAX_C(10000000000));
    printf("[%s|%6s|%-6s|%.2s|%*.*s|%*d|%c|%3c|%%]\n", "a", "b", "c", "def", 4, 1, "gh", -3, 1, 'i',
           'j');
    printf("[%p|%p]\n", (void *)0x1234, (void *)0);

    printf("[%f|%.0f|%.0f|%.0f|%#.0f|%.2f|%.1f|%010.3f]\n", 1.5, 0.5, 1.5, 2.5, 3.0, 0.004, 0.05,
           -3.14159);
    printf("[%e|%.0e|%E|%.2e|%e]\n", 12345.678, 95.0, 1e-300, 9.999, 0.0);
    printf("[%g|%g|%g|%g|%g|%#g|%.0g|%G|%g]\n", 100000.0, 999999.5, 1e-4, 1e-5, 0.0, 1.0, 25.0,
           1e100, -0.0);
    printf("[%a|%A|%.1a|%.0a|%a|%#a|%012a]\n", 1.0, -255.5, 1.97, 1.5, 0.0, 2.0, 0.75);
    printf("[%f|%+F|%6g|%-5e|%05f]\n", INFINITY, INFINITY, -INFINITY, NAN, INFINITY);
    printf("%.60f\n%.0f\n%.17g %.17g\n", 0.1, 0x1p200, DBL_MAX, DBL_TRUE_MIN);
    printf("%.36Lg %Lg %Le %La\n", 0.1L, LDBL_MAX, LDBL_TRUE_MIN, 0.1L);

    char small[5];
    int before, total = snprintf(small, sizeof small, "ab%ncd%d", &before, 1234);
    printf("%s %d %d %d\n", small, before, total, snprintf(0, 0, "%1000.900f", 1.0));
}

/* expect
output:
[-7|   42|42   |-0042|+1| 1|005|    -005|]
[4294967295|10|010|0|ff|0XFF|0|0x000000ff]
[-1|1|-2147483648|4|-2]
[-9223372036854775808|18446744073709551615|1000000000000000000000|5555555555555555|10000000000]
[a|     b|c     |de|   g|1  |i|  j|%]
[0x1234|(nil)]
[1.500000|0|2|2|3.|0.00|0.1|-00003.142]
[1.234568e+04|1e+02|1.000000E-300|1.00e+01|0.000000e+00]
[100000|1e+06|0.0001|1e-05|0|1.00000|2e+01|1E+100|-0]
[0x1p+0|-0X1.FFP+7|0x2.0p+0|0x2p+0|0x0p+0|0x1.p+1|0x00001.8p-1]
[inf|+INF|  -inf|nan  |  inf]
0.100000000000000005551115123125782702118158340454101562500000
1606938044258990275541962092341162602522202993782792835301376
1.7976931348623157e+308 4.9406564584124654e-324
0.100000000000000000000000000000000005 1.18973e+4932 6.475175e-4966 0x1.999999999999999999999999999ap-4
abcd 2 8 1000
*/

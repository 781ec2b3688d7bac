/* scanf's conversions, and what it returns when they fail. */
#include <stdio.h>

int main(void) {
    int a, b, c, used;
    unsigned u;
    long long big;
    signed char tiny;
    int count =
        sscanf(" -12 0x1f 017 ff -9000000000 5", "%d%i%i%x%lld%hhd", &a, &b, &c, &u, &big, &tiny);
    printf("%d: %d %d %d %u %lld %d\n", count, a, b, c, u, big, tiny);
    count = sscanf("1234567", "%2d%*2d%d%n", &a, &b, &used);
    printf("%d: %d %d %d\n", count, a, b, used);

    float f;
    double d, e;
    long double l;
    count = sscanf("1.5e3 -0x1.8p1 INFINITY .1", "%f %lf %lg %Lf", &f, &d, &e, &l);
    printf("%d: %g %g %g %.34Lg\n", count, f, d, e, l);

    char word[16], set[16], rest[16], letters[3] = "";
    count = sscanf("hello ab-]c9,xy 100%", "%3s%*s %[]a-c-]%[^,],%2c %d%%", word, set, rest,
                   letters, &a);
    printf("%d: %s %s %s %s %d\n", count, word, set, rest, letters, a);

    printf("%d %d %d %d\n", sscanf("", "%d", &a), sscanf("x", "%d", &a),
           sscanf("1", "%d%d", &a, &b), sscanf("a1", "b%d", &a));

    int sum = 0;
    while (scanf("%d,", &a) == 1) sum += a;
    printf("%d, then %c\n", sum, getchar());
}

/* expect
input: 1, 2,
input:   39 end
output:
6: -12 31 15 255 -9000000000 5
2: 12 567 7
4: 1500 -3 inf 0.1
5: hel ab-]c 9 xy 100
-1 0 1 0
42, then e
*/

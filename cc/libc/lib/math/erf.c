/* The error function. Away from zero, it comes from w(x) = e^(x^2) erfc x, which varies slowly. */
#include "pair.h"

#define NEAR_ZERO 0.5
#define END_OF_TABLE 6

static const struct pair two_over_root_pi = {0x1.20dd750429b6dp0, 0x1.1ae3a914fed8p-56};

/* w(j/4), from NEAR_ZERO to END_OF_TABLE. */
static const struct pair anchors[] = {
    {0x1.3b3bc3c98b0f3p-1, -0x1.aa856b121880fp-56},
    {0x1.038d54ea3d834p-1, -0x1.ec2134d851665p-55},
    {0x1.b5d8780f956b2p-2, 0x1.825447f231a67p-58},
    {0x1.78a692138767ap-2, 0x1.4797400f19192p-63},
    {0x1.494daffa2ad68p-2, 0x1.39bdf0f0d8e21p-56},
    {0x1.23cfc2f1dc7ep-2, 0x1.3b1040eb318c2p-57},
    {0x1.058671b52c776p-2, -0x1.3b83c701df899p-58},
    {0x1.d94446d627932p-3, -0x1.a8198a8216449p-58},
    {0x1.afbb3f3b7343bp-3, -0x1.9f40bca142466p-58},
    {0x1.8c9eb68ff27d7p-3, -0x1.bb4e763c64a35p-57},
    {0x1.6e9827d229d2dp-3, -0x1.90753de713593p-58},
    {0x1.54a7a08d4bb45p-3, -0x1.6a0d91336bdc9p-61},
    {0x1.3e0a99a0ee914p-3, -0x1.902cb7976c65ep-60},
    {0x1.2a2af19c1493p-3, -0x1.fa04a06a33f29p-57},
    {0x1.18932bf08e154p-3, 0x1.0981aa12747cep-57},
    {0x1.08e62ce8c89adp-3, -0x1.dc926b221fa47p-57},
    {0x1.f5b2a049cf4c6p-4, -0x1.fc4bbbfb1695ap-58},
    {0x1.dc603a3e77e9bp-4, -0x1.d4e9c037b2163p-59},
    {0x1.c57239e943d1ap-4, -0x1.0e682190858dbp-59},
    {0x1.b096face146fep-4, 0x1.97cf1d947d704p-59},
    {0x1.9d8a8f2284f2cp-4, -0x1.5b0277fa1ecb8p-58},
    {0x1.8c14049cd551ep-4, -0x1.060a6f657761dp-59},
    {0x1.7c0348489d721p-4, 0x1.ca9cebb9a1c44p-58},
};

static struct pair times(struct pair a, double b) { return __pair_multiply(a, PAIR(b, 0)); }

static struct pair erf_near_zero(double x) {
    double tail = 0;
    for (int n = 13; n; n--) tail = (1.0 / (2 * n + 1) + tail) * -x * x / n;
    return __pair_multiply(ordered_sum(x, x * tail), two_over_root_pi);
}

/* The Taylor series at the nearest anchor c. Its coefficients follow from w' = 2xw - 2/sqrt(pi). */
static struct pair w_from_table(double x) {
    int j = x * 4 + 0.5;
    double c = j * 0.25, d = x - c;
    struct pair value = anchors[j - 2];
    struct pair slope = __pair_add(times(value, 2 * c), negated(two_over_root_pi));
    double previous = slope.high, coefficient = __pair_add(times(slope, c), value).high;
    double power = d * d, tail = power * coefficient;
    for (int n = 3; n < 16; n++) {
        double next = 2 * (c * coefficient + previous) / n;
        power *= d;
        tail += power * next;
        previous = coefficient;
        coefficient = next;
    }
    return __pair_add(value, __pair_add(times(slope, d), PAIR(tail, 0)));
}

/* w(x) = 1 / sqrt(pi) / (x + (1/2) / (x + (2/2) / (x + (3/2) / ...))). */
static struct pair w_from_fraction(double x) {
    double fraction = x;
    for (int n = 20; n > 1; n--) fraction = x + n * 0.5 / fraction;
    return __pair_divide(two_over_root_pi, ordered_sum(2 * x, 1 / fraction));
}

/* erfc x as the result times two to the `*exponent`, for x from NEAR_ZERO on. */
static struct pair scaled_erfc(double x, int *exponent) {
    struct pair w = x < END_OF_TABLE ? w_from_table(x) : w_from_fraction(x);
    return __pair_multiply(__exp_pair(exact_product(x, -x), exponent), w);
}

static struct pair erf_pair(double x) {
    if (magnitude(x) < NEAR_ZERO) return erf_near_zero(x);
    struct pair size = {1, 0};
    if (magnitude(x) < END_OF_TABLE) {
        int exponent;
        struct pair rest = scaled_erfc(magnitude(x), &exponent);
        size = __pair_add(size, times(rest, -power_of_two(exponent)));
    }
    return x < 0 ? negated(size) : size;
}

double erf(double x) {
    if (x != x || x == 0) return x;
    if (magnitude(x) < 0x1p-900) return erf_near_zero(x * 0x1p200).high * 0x1p-200;
    return erf_pair(x).high;
}

double erfc(double x) {
    if (x != x) return x;
    if (x < NEAR_ZERO) return __pair_add(PAIR(1, 0), negated(erf_pair(x))).high;
    if (x > 28) return x == INFINITY ? 0 : __underflow(0);
    int exponent;
    struct pair scaled = scaled_erfc(x, &exponent);
    return __scale_pair(scaled, exponent);
}

float erff(float x) { return erf(x); }
float erfcf(float x) { return __narrowed(erfc(x)); }

/* Answers one question about numbers per line of input, for comparison with the host.

     call NAME X Y        the function of doubles, of floats and of long doubles
     print FORMAT X       X as printf writes it
     read TEXT            TEXT as a double and as a float

   Doubles and floats travel as their bits in hexadecimal. The long double's value is given as its
   distance from the double's. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ALL_TYPES(name) {#name, name, name##f, name##l}

static const struct unary {
    const char *name;
    double (*of_double)(double);
    float (*of_float)(float);
    long double (*of_long_double)(long double);
} unary[] = {
    ALL_TYPES(acos), ALL_TYPES(asin),  ALL_TYPES(atan),  ALL_TYPES(cos),    ALL_TYPES(sin),
    ALL_TYPES(tan),  ALL_TYPES(acosh), ALL_TYPES(asinh), ALL_TYPES(atanh),  ALL_TYPES(cosh),
    ALL_TYPES(sinh), ALL_TYPES(tanh),  ALL_TYPES(exp),   ALL_TYPES(exp2),   ALL_TYPES(expm1),
    ALL_TYPES(log),  ALL_TYPES(log2),  ALL_TYPES(log10), ALL_TYPES(log1p),  ALL_TYPES(sqrt),
    ALL_TYPES(cbrt), ALL_TYPES(erf),   ALL_TYPES(erfc),  ALL_TYPES(lgamma), ALL_TYPES(tgamma),
    ALL_TYPES(ceil), ALL_TYPES(floor), ALL_TYPES(round), ALL_TYPES(trunc),  ALL_TYPES(rint),
    ALL_TYPES(logb),
};

static const struct binary {
    const char *name;
    double (*of_double)(double, double);
    float (*of_float)(float, float);
    long double (*of_long_double)(long double, long double);
} binary[] = {ALL_TYPES(atan2), ALL_TYPES(pow),       ALL_TYPES(hypot),
              ALL_TYPES(fmod),  ALL_TYPES(remainder), ALL_TYPES(fdim)};

union bits {
    uint64_t of_double;
    uint32_t of_float;
    double as_double;
    float as_float;
};

static double read_double(void) {
    union bits bits;
    if (scanf("%" SCNx64, &bits.of_double) != 1) exit(1);
    return bits.as_double;
}

static void print_double(double value) {
    printf("%" PRIx64 " ", (union bits){.as_double = value}.of_double);
}

static void print_float(float value) {
    printf("%" PRIx32 " ", (union bits){.as_float = value}.of_float);
}

static void print_results(double of_double, float of_float, long double of_long_double) {
    print_double(of_double);
    print_float(of_float);
    print_double(of_long_double);
    /* In units of the double's last place. */
    double unit = nextafter(fabs(of_double), INFINITY) - fabs(of_double);
    print_double((of_long_double - of_double) / unit);
}

static void call(const char *name) {
    double x = read_double(), y = read_double();
    for (const struct unary *f = unary; f < unary + sizeof unary / sizeof *unary; f++)
        if (!strcmp(name, f->name))
            print_results(f->of_double(x), f->of_float(x), f->of_long_double(x));
    for (const struct binary *f = binary; f < binary + sizeof binary / sizeof *binary; f++)
        if (!strcmp(name, f->name))
            print_results(f->of_double(x, y), f->of_float(x, y), f->of_long_double(x, y));
}

int main(void) {
    char question[8], word[2048];
    while (scanf("%7s %2047s", question, word) == 2) {
        if (!strcmp(question, "call")) {
            call(word);
        } else if (!strcmp(question, "print")) {
            printf(word, read_double());
        } else {
            print_double(strtod(word, 0));
            print_float(strtof(word, 0));
        }
        putchar('\n');
    }
}

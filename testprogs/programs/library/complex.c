/* The complex functions on both sides of their branch cuts, and tgmath.h's choice among them. */
#include <stdio.h>
#include <tgmath.h>

static void show(const char *name, double complex z) {
    printf("%s %.13g %.13g\n", name, creal(z), cimag(z));
}

#define SHOW(call) show(#call, call)

int main(void) {
    volatile double two = 2;
    double complex z = CMPLX(0.5, -two), above = CMPLX(-two, 0.0), below = conj(above);
    SHOW(exp(z));
    SHOW(pow(z, z));
    SHOW(sin(z));
    SHOW(cosh(z));
    SHOW(tan(z));
    SHOW(asinh(z));
    SHOW(atan(z));
    SHOW(sqrt(above));
    SHOW(sqrt(below));
    SHOW(log(below));
    SHOW(acos(above));
    SHOW(acosh(below));
    SHOW(atanh(below));
    SHOW(CMPLX(1e300, 1e300) / (z * 1e300));
    SHOW(z / CMPLX(INFINITY, NAN));
    SHOW(z * CMPLX(INFINITY, NAN));
    printf("%zu %zu %zu %zu\n", sizeof sqrt(2), sizeof sqrt(2.0F), sizeof pow(2.0F, 1.0L),
           sizeof fabs(I));
}

/* expect
output:
exp(z) -0.6861101411498 -1.499178009
pow(z, z) -0.05198549436773 -0.08691571409337
sin(z) 1.803692695532 -3.182869448337
cosh(z) -0.4692579782291 -0.4738306204164
tan(z) 0.03021598732288 -0.9799408499617
asinh(z) 1.361800900858 -1.293042070237
atan(z) 1.421546861002 -0.5003700000525
sqrt(above) 0 1.414213562373
sqrt(below) 0 -1.414213562373
log(below) 0.6931471805599 -3.14159265359
acos(above) 3.14159265359 -1.316957896925
acosh(below) 1.316957896925 -3.14159265359
atanh(below) -0.5493061443341 -1.570796326795
CMPLX(1e300, 1e300) / (z * 1e300) -0.3529411764706 0.5882352941176
z / CMPLX(INFINITY, NAN) 0 -0
z * CMPLX(INFINITY, NAN) inf -inf
8 4 16 4
*/

/* A library that is never installed. */
double square(double x) { return x * x; }

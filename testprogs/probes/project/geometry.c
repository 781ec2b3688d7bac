/* The project's library, which needs another. */
double square(double), sqrt(double);

double distance(double x, double y) { return sqrt(square(x) + square(y)); }

/* Code in which a compiler that knows no errata makes each of the faulty sequences. */
int exchange(int *lock, const int *value) { return __atomic_exchange_n(lock, *value, __ATOMIC_RELAXED); }

int take(char *flag) { return __atomic_test_and_set(flag, __ATOMIC_RELAXED); }

int replace(int *word, int old, int new) { return __sync_val_compare_and_swap(word, old + 1, new); }

void fill(long long *wide, int *narrow, const int *from, int n) {
    wide[0] = wide[2];
    wide[1] = n;
    narrow[0] = from[0] + from[1];
    narrow[1] = n + 1;
    narrow[2] = n * 3;
}

double iterate(int n, double x, double factor) {
    while (n--) x = x * factor + 1;
    return x;
}

float quotients(float a, float b, float c, float d) { return a / b + (c + d) / (c * d); }

void divide(volatile double *x, double a, double b) {
    double first = a / b, second = x[0], third = x[1];
    x[2] = second / third;
    x[3] = first;
}

int sum(volatile int *first, volatile int *second) { return *first + *second; }

double widened(float a, float b) { return (double)a * b; }

double choose(int which, double a, double b) { return (which ? a + 1 : b) * a; }

int main(void) { return 0; }

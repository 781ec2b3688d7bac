/* What compiled code must and must not do to memory and registers on an embedded processor. */
struct aligned {
    long long a, b, c;
};

void copy(struct aligned *to, const struct aligned *from) { *to = *from; }

volatile unsigned long long device;

void bump(void) { device += 1; }

/* Where no value is negative, another task may own `negatives`. */
int negatives;

__attribute__((noinline)) void count(const float *values, int length) {
    for (int i = 0; i < length; i++)
        if (values[i] < 0) negatives++;
}

/* An interrupt may write `other` at any time. */
struct mixed {
    unsigned field : 3;
    char other;
};

void set_field(struct mixed *mixed) { mixed->field = 5; }

int add(_Atomic int *total) { return ++*total; }

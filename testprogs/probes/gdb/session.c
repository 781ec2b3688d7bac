#define OPAQUE __attribute__((noinline))

enum shade { DARK = -1, LIGHT = 4 };
typedef struct { int x, y; } Point;
struct cell { unsigned live : 1; int age : 5; enum shade shade; const char *name; };

struct cell cell = {1, -3, DARK, "first"};
volatile int sink, count = 3;
int total;

OPAQUE void leaf(int n) {
    __asm__ volatile("ta 3"); /* QEMU shows gdb only the windows that were flushed. */
    sink = n;
}

static inline void inlined(int twice) {
    leaf(twice + 1);
    sink = twice;
}

OPAQUE Point make(int n) {
    Point point = {n, 7};
    inlined(n * 2);
    return point;
}

OPAQUE void rows(int n) {
    int row[n];
    for (int i = 0; i < n; i++)
        row[i] = i * i;
    sink = (int)row;
    sink = row[n - 1] + n;
}

OPAQUE void accumulate(int n) {
    for (int i = 1; i <= n; i++) {
        total += i;
        sink = total;
        sink = i;
    }
}

OPAQUE void unrolled(void) {
    for (int i = 0; i < 3; i++)
        sink = i * 5;
}

int main(void) {
    int seed = count;
    Point made = make(seed);
    rows(seed);
    accumulate(seed);
    unrolled();
    return made.x - seed;
}

struct shape { struct shape *next; int side; unsigned kind : 3; double scale; char name[6]; };
struct shape shapes[2] = { { &shapes[1], 3, 1, 0.5, "small" }, { shapes, 4, 2, 1e9, "\033[2J" } };
enum { ROUND, SQUARE } look;
volatile long long total;

static int square(int x) { return x * x; }

__attribute__((noinline)) int area(struct shape *shape) {
    int unused = shape->side + 1;
    return shape->kind > 1 ? square(shape->side) : shape->side;
}

int main(void) {
    int sum = 0;
    for (int i = 0; i < 4; i++) {
        sum += area(&shapes[i & 1]);
        total = sum;
    }
    return sum;
}

void _start(void) {
    main();
    __builtin_trap();
}

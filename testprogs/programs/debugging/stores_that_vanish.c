/* The second store of a value seems needless while the first is there, and then the first dies. */
int mode;
unsigned long long wide;
struct flags {
    unsigned low : 3, high : 5;
};
struct bytes {
    char text[3];
} copy, original = {{1, 2, 3}};

__attribute__((noinline)) void pause_here(void) { __asm__ volatile(""); }

__attribute__((noinline)) void overwritten(int last) {
    mode = 5;
    mode = 5;
    wide = 1;
    wide = wide & 0xff;
    mode = last;
    wide = last;
}

/* A bit-field is set by computing with bits that have no value yet. */
__attribute__((noinline)) int partly_set(int low) {
    struct flags flags;
    flags.low = low;
    flags.high = 17;
    return low;
}

/* The last byte of the copy ends up in the call's delay slot. */
__attribute__((noinline)) void copied(void) {
    copy = original;
    pause_here();
}

int main(void) {
    overwritten(9);
    copied();
    return partly_set(0) + (mode != 9) + (copy.text[2] != 3);
}

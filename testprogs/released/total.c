int count;
__attribute__((noinline)) void total(short *last, int n) {
    for (int i = 0; i < n; i++) {
        count++;
        *last = i;
    }
}
int main(void) {
    total(0, 100);
}

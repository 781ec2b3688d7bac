/* The loop's first store lands in a delay slot, after the source has counted on. */
int count;

int main(void) {
    for (count = 0; count < 101; ++count) {
        int copy = count;
    }
    return 0;
}

/* The loop's first store lands in a delay slot, after the source has counted on. So many removed
   stores are pending that the value must come from a replay. */
#define FOUR(x) x, x, x, x
int count, other;

int main(void) {
    int *unused[] = {FOUR(FOUR(FOUR(FOUR(&other))))};
    for (count = 0; count < 11; ++count) {
    }
    return 0;
}

/* The jump to `done` gets its own copy of the return, whose `restore` sets the result. Until then
   the result's register still holds the argument. */
volatile int inputs[2] = {0, 7};

__attribute__((noinline)) int fetch(int index) { return inputs[index & 1]; }

__attribute__((noinline)) int attempt(int index) {
    int result = 3;
    if (fetch(index))
        goto done;
    fetch(index + 1);
    fetch(index + 2);
    result = 1;
done:
    return result;
}

__attribute__((noinline)) int labelled(int index) {
    static void *const labels[] = {&&even, &&odd};
    void *target = labels[index & 1];
    goto *target;
even:
    return 20;
odd:
    return fetch(index);
}

int main(void) { return attempt(40) + attempt(41) + labelled(0) + labelled(1) != 31; }

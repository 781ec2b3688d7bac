/* Addresses that outlive their variables, and addresses that only seem to. */
void use(const void *), fill(char *);
struct state { int *current; };
int *last;

void after_block(int n) {
    const char *name = "none";
    if (n) {
        char room[16];
        fill(room);
        name = room + 1;
    }
    use(name); /* warned */
}

int after_loop(int n) {
    int *seen = &n;
    for (int i = 0; i < n; i++) seen = &i;
    return *seen; /* warned */
}

void in_global(void) {
    int n = 1;
    last = &n; /* warned */
}

void in_argument(struct state *state, int n) {
    state->current = &n; /* warned */
}

int replaced_or_compared(int n) {
    int *pointer, *mark;
    {
        int inner = n;
        pointer = mark = &inner;
        use(pointer);
    }
    pointer = &n;
    return *pointer + (mark != 0);
}

void taken_back(struct state *state) {
    int n = 0, *before = state->current;
    state->current = &n;
    state->current = before;
}

void lent_to_a_call(void) {
    static int lasting;
    int n = 0;
    last = &n;
    use(0);
    last = &lasting;
}

/* Reads that some path reaches without an assignment, and reads that only seem so. */
int ask(void), next(int *);
void use(int), abort(void);

int one_arm(int n) {
    int result;
    if (n > 0) result = n;
    return result; /* warned */
}

int no_default(int kind) {
    int size;
    switch (kind) {
    case 0: size = 1; break;
    case 1: size = 4; break;
    }
    return size; /* warned */
}

int never_found(const int *all) {
    int place;
    for (int i = 0; i < 100; i++)
        if (all[i] == 7) place = i;
    return place; /* warned */
}

void other_condition(int a, int b) {
    int n;
    if (a > 5) n = ask();
    if (a > 4 && b) use(n); /* warned */
}

int jumps_past(void) {
    int status;
    if (ask()) goto done;
    status = 0;
done:
    return status; /* warned */
}

void same_condition(int a, int b) {
    int n, m;
    if (a > 5) n = ask();
    if (a < b) m = ask();
    if (a > 6) use(n);
    if (!(b <= a)) use(m);
}

void guarded_by_flag(const int *all, int count) {
    int place, found = 0;
    for (int i = 0; i < count; i++)
        if (all[i] == 7) place = i, found = 1;
    if (found) use(place);
}

int runs_at_least_once(int count) {
    int last, before;
    if (count <= 0) return 0;
    for (int i = 0; i < count; i++) {
        if (i > 0) use(before);
        before = last = ask();
    }
    return last;
}

int all_cases(unsigned bits) {
    int size;
    switch (bits & 1) {
    case 0: size = 1; break;
    case 1: size = 4; break;
    }
    return size;
}

static void give_up(void) { abort(); }

int ends_otherwise(int n) {
    int result, filled, spare;
    (void)spare;
    if (n) result = 1;
    else give_up();
    return next(&filled) ? filled : result;
}

/* Gives -Os something of each kind to share: twins, common tails with and without calls in them,
   exact repeats, and near-repeats that differ in their registers or in a constant. */
#include <stdio.h>
#include <stdlib.h>

#define APART __attribute__((noinline))

struct stream {
    unsigned char *next;
    int room, written;
    unsigned sum;
};

static unsigned char buffer[64];
int depth, visits, faults;

#define PUT(s, byte)                                                                               \
    do {                                                                                           \
        *(s)->next++ = (byte);                                                                     \
        (s)->room--;                                                                               \
        (s)->written++;                                                                            \
        (s)->sum = (s)->sum * 3 + 1;                                                               \
    } while (0)

APART void visit(int weight) { visits += weight; }

APART static int header(struct stream *out, int kind, int length) {
    visit(kind);
    PUT(out, 31);
    visit(length);
    PUT(out, 139);
    visit(2);
    PUT(out, kind);
    return out->written;
}

APART static int trailer(int check, struct stream *first, struct stream *second) {
    int low = check & 255;
    visit(low);
    PUT(second, low);
    visit(1);
    PUT(first, 8);
    visit(3);
    PUT(second, 9);
    return first->room - second->room;
}

/* Twins that recurse through pointers, so that no call names them. */
int (*volatile after_even)(int), (*volatile after_odd)(int);
APART static int step(int n) { return n & 1 ? after_odd(n) : after_even(n); }

APART int even(int n) {
    int half = n / 2;
    visit(half);
    return n <= 0 ? 1 : step(n - 1) + half;
}

APART int odd(int count) {
    int part = count / 2;
    visit(part);
    return count <= 0 ? 1 : step(count - 1) + part;
}

/* Each frame waits in one of two tails that have become the same code. */
APART void descend(int n) {
    if (n == 0)
        return;
    if (n % 3) {
        depth += 2;
        visit(n);
        descend(n - 1);
        visit(5);
        faults ^= n;
    } else {
        visits--;
        visit(n);
        descend(n - 1);
        visit(5);
        faults ^= n;
    }
}

APART int interpret(const char *code) {
    int total = 0;
    for (;; code++) {
        int spare = total * 7;
        switch (*code) {
        case 'a':
        case 'A':
            total += 3;
            visit(total);
            break;
        case 'm':
            total *= 2;
            visit(total);
            break;
        case 'n':
            total = -total;
            visit(total);
            continue;
        case 'x':
            total ^= 9;
            break;
        case 'z':
            if (total > 1000)
                abort();
            break;
        case 0:
            return total;
        default:
            abort();
        }
    }
}

int main(int count, char **words) {
    struct stream one = {buffer, 32}, other = {buffer + 32, 30};
    after_even = even;
    after_odd = odd;
    int written = header(&one, 4, 7) + trailer(300, &one, &other);
    descend(count > 1 ? atoi(words[1]) : 7);
    int total = interpret("amxAznmna");
    int halves = even(6) + odd(3);
    printf("%d %d %d %u %d\n", visits, total, written, one.sum + other.sum, halves);
    return 0;
}

/* expect
output:
181 39 3 44 13
*/

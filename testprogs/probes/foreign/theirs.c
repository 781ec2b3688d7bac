/* Built by gcc. It calls back into our code, so that both kinds of frame are on the stack. */
struct shape {
    short sides[2][3];
    unsigned solid : 1, colour : 5;
    enum { FLAT, ROUND } kind;
};

extern int calls;
int calls;

int perimeter(int scale, int (*report)(int))
{
    struct shape shape = { { { 1, 2, 3 }, { 4, 5, 6 } }, 1, 21, ROUND };
    static struct shape *volatile last;
    last = &shape;
    calls++;
    int total = report(scale);
    total += report(scale + last->colour);
    return total * scale;
}

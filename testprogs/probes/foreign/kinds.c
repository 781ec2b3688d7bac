/* Built by gcc: variables whose DWARF locations are more than an address or a register. */
static const int LIMIT = -3;
static const double RATIO = 1.5;
__thread int mine = 42;
int depth = 40;

__attribute__((noipa)) int use(int *p) { return *p; }

int main(int argc, char **argv)
{
    static __thread int inner = 7;
    int depth = 2, grid[argc + 1][argc + 2];
    for (int i = 0; i < 6; i++)
        grid[i / 3][i % 3] = LIMIT * RATIO * i + mine + inner++;
    {
        extern int depth;
        use(grid[0] + depth - 40);
    }
    return use(&depth) - 2;
}

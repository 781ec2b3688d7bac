int perimeter(int scale, int (*report)(int));

static int twice(int length)
{
    return 2 * length;
}

int main(void)
{
    int result = perimeter(3, twice);
    return result != 162;
}

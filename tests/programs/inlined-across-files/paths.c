int paths(int n)
{
    static int calls;

    calls++;
    return n > 0 ? paths(n - 1) + paths(n / 2) + 1 : 0;
}

int measure(int n)
{
    return paths(n);
}

int twice(int n)
{
    return 2 * paths(n);
}

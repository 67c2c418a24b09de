/* Places, loads and stores, and a call. */
static void swap(int *x, int *y)
{
    int kept = *x;
    *x = *y;
    *y = kept;
}

int ordered(int a, int b)
{
    if (a > b)
        swap(&a, &b);
    return b - a;
}

/* Loops, `switch`, `goto` and the operators that branch. */
int classify(int n, const int *limit)
{
    int i, total = 0;

    for (i = 0; i < n && (!limit || i < *limit); i++) {
        switch (i % 3) {
        case 0:
            continue;
        case 1:
            total++;
        default:
            if (total > 9)
                goto out;
        }
    }
    do
        n = n > 4 ? n / 2 : 0;
    while (n);
out:
    return total;
}

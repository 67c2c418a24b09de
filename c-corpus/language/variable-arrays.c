/* Needs: c99 vla */
/* Variable-length arrays: sizes fixed at the declaration, sizeof that evaluates, parameters, scopes in loops. */
#include <stdio.h>

static int evaluations;

static int counted(int n)
{
    evaluations++;
    return n;
}

static void fill(int rows, int columns, int grid[rows][columns], int *last);
static int trace_of(int, int[*][*]);

static void fill(int rows, int columns, int grid[rows][columns], int *last)
{
    int width = columns;

    columns = 1; /* the type of grid keeps its width */
    for (int r = 0; r < rows; r++)
        for (int c = 0; c < width; c += columns)
            grid[r][c] = ++*last;
}

static int trace_of(int n, int square[n][n])
{
    int sum = 0;
    for (int (*row)[n] = square; row < square + n; row++)
        sum += (*row)[row - square];
    return sum;
}

static int first_two(const int values[static const 2]) { return values[0] + values[1]; }

static void sizes(int n)
{
    typedef char line[counted(n) + 1];
    n *= 10;
    line a, b[2];
    int i = 0;

    printf("%d %d %d\n", (int)sizeof a, (int)sizeof b, (int)sizeof(char[counted(n)]));
    b[0][0] = a[0] = 0;
    n = (int)sizeof b[i++]; /* evaluated, since its type is variable */
    printf("%d %d %d\n", n, i, evaluations + b[0][0]);
}

static int pascal(int depth, int k)
{
    int row[depth + 1];

    row[0] = 1;
    for (int i = 1; i <= depth; i++)
        row[i] = row[i - 1] * (depth - i + 1) / i;
    return depth == 0 ? 1 : pascal(depth - 1, k / 2) + row[k];
}

/* Each array must be released before the next, or the stack runs out. */
static long churn(void)
{
    long total = 0;
    int round = 0;

again:;
    {
        char big[4000 + round % 7];
        big[sizeof big - 1] = (char)(round % 100);
        total += big[3999 + round % 7];
        if (++round < 5000)
            goto again;
    }
    for (int n = 1; n < 5; n++) {
        short cells[n];
        if (n == 2)
            continue;
        cells[n - 1] = (short)(sizeof cells / sizeof cells[0]);
        total += cells[n - 1];
    }
    return total;
}

int main(void)
{
    int n = 3, last = 0;
    int square[n][n], fixed[2][4];

    fill(n, n, square, &last);
    fill(2, 4, fixed, &last);
    printf("%d %d %d %d\n", trace_of(n, square), fixed[1][2], first_two(square[2]), last);
    sizes(4);
    printf("%d %ld\n", pascal(6, 4), churn());
    return 0;
}

/* Needs: c11 vla */
/* Lengths and alignments, which a C compiler reads from the text and our back end must carry itself. */
#include <stdio.h>
#include <stdlib.h>

static int width = 3;

/* The length is the global, which the later parameter hides. */
static int shadowed(int (*rows)[width], int width) { return rows[1][width]; }

static int corner(int a, int b, int c, char cube[a][b][c + 1])
{
    b = c = 0;
    return cube[a - 1][1][2] + (int)sizeof *cube + (int)sizeof **cube;
}

static int typed(int n)
{
    typedef short row[n];
    typedef row grid[2], *cursor;
    n = 100;
    const row *last;
    grid g;
    cursor heap = malloc(sizeof(row[3]));

    for (cursor at = g; at < g + 2; at++)
        (*at)[1] = (short)(at - g + 5);
    heap[2][1] = g[1][1];
    last = (const row *)heap;
    last += 2;
    n = (*last)[1] + (int)(sizeof(grid) / sizeof(short)) * 10;
    free(heap);
    return n;
}

static int aligned(int depth)
{
    char skew[3] = "ab";
    _Alignas(32) int numbers[20] = { depth, [9] = 4 };
    _Alignas(16) char letter = skew[depth % 2];

    int misaligned = (size_t)numbers % 32 != 0 || (size_t)&letter % 16 != 0;
    return misaligned * 1000 + numbers[0] + numbers[9] + numbers[19] + letter + (depth ? aligned(depth - 1) : 0);
}

int main(void)
{
    int rows[2][3] = { { 1, 2, 3 }, { 4, 5, 6 } };
    char cube[2][2][3] = { [1][1][2] = 50 };

    printf("%d %d %d %d\n", shadowed(rows, 2), corner(2, 2, 2, cube), typed(4), aligned(3));
    return 0;
}

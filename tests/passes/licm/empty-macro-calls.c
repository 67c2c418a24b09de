#include <stdio.h>

#define CHECK(condition, text)

struct table { const char *cells; int width; };

static int column_sum(const struct table *table, int rows)
{
    int total = 0;

    /* A call that expands to nothing stays with its semicolon. */
    CHECK(rows > 0, "no rows");
    CHECK(rows < 9,
          "too many rows");

    do
        total += table->cells[rows * table->width] + table->cells[rows];
    while (--rows);
    return total;
}

int main(void)
{
    struct table table = { "abcdefghijkl", 3 };

    printf("%d\n", column_sum(&table, 3));
    return 0;
}

/* A desk calculator: recursive descent over a cursor, with variables a to z. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 200
#endif

enum status { OK, BAD_SYNTAX, DIVIDE_BY_ZERO };

static long variables[26];

static enum status parse_sum(const char **cursor, long *value);

static void skip_blanks(const char **cursor)
{
    while (**cursor == ' ')
        ++*cursor;
}

/* Consume the character if it comes next. */
static int accept(const char **cursor, char wanted)
{
    skip_blanks(cursor);
    if (**cursor != wanted)
        return 0;
    ++*cursor;
    return 1;
}

static void read_number(const char **cursor, long *value)
{
    *value = 0;
    while (**cursor >= '0' && **cursor <= '9') {
        *value = *value * 10 + (**cursor - '0');
        ++*cursor;
    }
}

static enum status parse_factor(const char **cursor, long *value)
{
    enum status status;

    if (accept(cursor, '(')) {
        status = parse_sum(cursor, value);
        if (status == OK && !accept(cursor, ')'))
            status = BAD_SYNTAX;
        return status;
    }
    if (**cursor >= 'a' && **cursor <= 'z') {
        *value = variables[*(*cursor)++ - 'a'];
        return OK;
    }
    if (**cursor < '0' || **cursor > '9')
        return BAD_SYNTAX;
    read_number(cursor, value);
    return OK;
}

static enum status parse_product(const char **cursor, long *value)
{
    long right;
    char op;
    enum status status = parse_factor(cursor, value);

    while (status == OK) {
        skip_blanks(cursor);
        op = **cursor;
        if (op != '*' && op != '/' && op != '%')
            break;
        ++*cursor;
        status = parse_factor(cursor, &right);
        if (status != OK)
            break;
        if (op == '*')
            *value *= right;
        else if (right == 0)
            status = DIVIDE_BY_ZERO;
        else if (op == '/')
            *value /= right;
        else
            *value %= right;
    }
    return status;
}

static enum status parse_sum(const char **cursor, long *value)
{
    long right;
    int subtract;
    enum status status = parse_product(cursor, value);

    while (status == OK) {
        subtract = accept(cursor, '-');
        if (!subtract && !accept(cursor, '+'))
            break;
        status = parse_product(cursor, &right);
        if (status == OK)
            *value += subtract ? -right : right;
    }
    return status;
}

/* Run a line of the form "v = expression". On failure, say in which column. */
static enum status assign(const char *line, int *column)
{
    const char *cursor = line + 1;
    long value = 0;
    enum status status = accept(&cursor, '=') ? parse_sum(&cursor, &value) : BAD_SYNTAX;

    if (status == OK && *cursor != '\0')
        status = BAD_SYNTAX;
    if (status == OK)
        variables[line[0] - 'a'] = value;
    else
        *column = (int)(cursor - line) + 1;
    return status;
}

static const char *const script[] = {
    "a = (a * 31 + r + 17) % 10007",
    "b = (a + 1200) * (3 + 4) - 250 / (2 + r % 3)",
    "c = ((b % 97) + (a % 89)) * ((1 + 2) * (10 - 4))",
    "d = 100000 - c - b / 7 + 12 * 12",
    "e = d / (r % 5)",
    "f = (a + b",
    "g = 1+2+3+4+5+6+7+8+9+10+a+b+c",
    "t = (t + d + e + g) % 1000003",
    "h = 5 * * 2",
};

int main(void)
{
    long round, errors = 0, columns = 0;
    unsigned line;
    int column;

    for (round = 0; round < ROUNDS; round++) {
        variables['r' - 'a'] = round % 1000;
        for (line = 0; line < sizeof script / sizeof script[0]; line++) {
            if (assign(script[line], &column) != OK) {
                errors++;
                columns += column;
            }
        }
    }
    printf("t = %ld\n", variables['t' - 'a']);
    printf("%ld errors, column sum %ld\n", errors, columns);
    return 0;
}

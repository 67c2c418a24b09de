/* Splits the source of a small language into tokens, and counts them by kind. */
#include <stdio.h>
#include <string.h>

#ifndef ROUNDS
#define ROUNDS 100
#endif

enum kind { END, KEYWORD, NAME, NUMBER, STRING, OPERATOR, INVALID, KINDS };

static const char source[] =
    "# Print the primes below a limit.\n"
    "let limit = 0x1f4\n"
    "let count = 0\n"
    "for candidate = 2, limit do\n"
    "    let divisor = 2   # the smallest worth trying\n"
    "    while divisor * divisor <= candidate and candidate % divisor != 0 do\n"
    "        divisor = divisor + 1\n"
    "    end\n"
    "    if divisor * divisor > candidate then\n"
    "        print(\"prime:\\t\", candidate, \"\\n\")\n"
    "        count = count + 1\n"
    "    end\n"
    "end\n"
    "if count >= 95 then print(\"all \\\"found\\\"\", 1000) end\n"
    "print(\"unfinished\n";

static int is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

static int digit_value(char c, int base, int *value)
{
    if (c >= '0' && c <= '9')
        *value = c - '0';
    else if (base == 16 && c >= 'a' && c <= 'f')
        *value = c - 'a' + 10;
    else
        return 0;
    return 1;
}

/* Skip white space and comments. */
static void skip_space(const char *text, int *at, int *line)
{
    for (;; ++*at) {
        if (text[*at] == '#')
            while (text[*at] != '\n' && text[*at] != '\0')
                ++*at;
        if (text[*at] == '\n')
            ++*line;
        else if (text[*at] != ' ' && text[*at] != '\t')
            return;
    }
}

static enum kind scan_word(const char *text, int *at, unsigned *hash)
{
    static const char *const keywords[] = { "and", "do", "end", "for", "if", "let", "then", "while" };
    const char *word = text + *at;
    unsigned i, length;

    for (*hash = 0; is_letter(text[*at]); ++*at)
        *hash = ((*hash << 3) + *hash + text[*at]) & 0x7fff;
    length = (unsigned)(text + *at - word);
    for (i = 0; i < sizeof keywords / sizeof keywords[0]; i++)
        if (keywords[i][0] == word[0] && strncmp(keywords[i], word, length) == 0 && keywords[i][length] == '\0')
            return KEYWORD;
    return NAME;
}

static void scan_number(const char *text, int *at, unsigned *value)
{
    int base = 10, digit;

    if (text[*at] == '0' && text[*at + 1] == 'x') {
        base = 16;
        *at += 2;
    }
    for (*value = 0; digit_value(text[*at], base, &digit); ++*at)
        *value = *value * base + digit;
}

/* A string must end on the line where it starts. */
static enum kind scan_string(const char *text, int *at, unsigned *length)
{
    *length = 0;
    for (++*at; text[*at] != '"'; ++*at) {
        if (text[*at] == '\\' && text[*at + 1] != '\0')
            ++*at;
        else if (text[*at] == '\n' || text[*at] == '\0')
            return INVALID;
        ++*length;
    }
    ++*at;
    return STRING;
}

/* *value is a word's hash, a number, a string's length, or an operator's first character. */
static enum kind next_token(const char *text, int *at, int *line, unsigned *value)
{
    char c;

    skip_space(text, at, line);
    c = text[*at];
    if (c == '\0')
        return END;
    if (is_letter(c))
        return scan_word(text, at, value);
    if (c == '"')
        return scan_string(text, at, value);
    if (c >= '0' && c <= '9') {
        scan_number(text, at, value);
        return NUMBER;
    }
    *value = (unsigned char)c;
    if (text[++*at] == '=' && (c == '<' || c == '>' || c == '!' || c == '='))
        ++*at;
    return OPERATOR;
}

int main(void)
{
    static const char *const names[KINDS] = { "end", "keyword", "name", "number", "string", "operator", "invalid" };
    static long counts[KINDS];
    unsigned value, check = 0;
    int at, line = 0, bad_line = 0, i;
    enum kind kind;
    long round;

    for (round = 0; round < ROUNDS; round++) {
        at = 0;
        line = 1;
        while ((kind = next_token(source, &at, &line, &value)) != END) {
            counts[kind]++;
            check = (check * 3 + value) & 0xffffu;
            if (kind == INVALID)
                bad_line = line;
        }
    }
    for (i = KEYWORD; i < KINDS; i++)
        printf("%-8s %ld\n", names[i], counts[i]);
    printf("%d lines, an error on line %d, check %u\n", line, bad_line, check);
    return 0;
}

/* switch: fall-through, default in the middle, cases inside loops and ifs, Duff's device, coroutines. */
#include <stdio.h>

static void duff(char *to, const char *from, int count)
{
    int rounds = (count + 3) / 4;

    switch (count % 4) {
    case 0: do { *to++ = *from++;
    case 3:      *to++ = *from++;
    case 2:      *to++ = *from++;
    case 1:      *to++ = *from++;
            } while (--rounds > 0);
    }
    *to = '\0';
}

static int fall(int n)
{
    int result = 0;

    switch (n) {
        int scratch; /* declared, though never reached */
    case -1:
        result += 1;
    default:
        result += 10;
    case 2 + 1:
        scratch = result * 2;
        result = scratch + 100;
        break;
    case 'a':
    case sizeof(char):
        return -n;
    case 4: {
        int inner = n * n;
        result = inner;
    }
    case 5:;
    }
    return result;
}

static int into_branches(int n, int flag)
{
    switch (n)
    case 0:
        if (flag)
    case 1:
            n += 10;
        else
    case 2:
            n += 20;
    switch (n) {
    }
    switch (n)
    default:
        n++;
    return n;
}

/* Resumes in the middle of its loop. */
static int next_square(void)
{
    static int state, i;

    switch (state) {
    case 0:
        for (i = 1; i < 4; i++) {
            state = 1;
            return i * i;
    case 1:;
        }
        state = 2;
    }
    return -1;
}

static long nested(const char *script)
{
    long total = 0;
    unsigned char c;

    while ((c = (unsigned char)*script++) != 0) {
        switch (c) {
        case ' ':
            continue;
        case '\\':
            switch (*script++) {
            case 'n': total += 1000; break;
            case 'q': goto done;
            default: continue;
            }
            total += 1;
            break;
        case 0xff:
            for (;;)
                if (++total % 8 == 0)
                    break;
            break;
        }
        total *= 2;
    }
done:
    switch (total) {
    case 70000L: return 0;
    case -70000L: return 1;
    }
    return total;
}

int main(void)
{
    char buffer[16];
    int i;

    for (i = 1; i < 10; i += 2 - (i == 7)) {
        duff(buffer, "abcdefghijkl", i);
        printf("%s ", buffer);
    }
    for (i = -1; i < 7; i++)
        printf("%d ", fall(i));
    printf("%d\n", fall('a'));
    for (i = 0; i < 8; i++)
        printf("%d ", into_branches(i / 2, i & 1));
    for (i = 0; i < 5; i++)
        printf("%d ", next_square());
    printf("%ld\n", nested("a \\n\\z\377b\\qc"));
    return 0;
}

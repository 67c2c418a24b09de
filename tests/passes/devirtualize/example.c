#include <stdio.h>

struct sink {
    void (*put)(struct sink *, int);
    void (*close)(struct sink *);
    long sum;
};

static void add_digit(struct sink *sink, int digit)
{
    sink->sum += digit;
}

static void print_sum(struct sink *sink)
{
    printf("%ld\n", sink->sum);
}

static void send_digits(struct sink *sink, long n)
{
    for (; n > 0; n /= 10)
        sink->put(sink, (int)(n % 10));
}

int main(void)
{
    struct sink sink = { add_digit, print_sum, 0 };
    long n;

    for (n = 0; n < 100; n++)
        send_digits(&sink, n);
    sink.close(&sink);
    return 0;
}

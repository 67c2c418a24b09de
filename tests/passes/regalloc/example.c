#include <stdio.h>

static unsigned checksum(const unsigned char *data, int size)
{
    unsigned low = 1, high = 0;
    int i;

    for (i = 0; i < size; i++) {
        low = (low + data[i]) % 65521;
        high = (high + low) % 65521;
    }
    return high << 16 | low;
}

int main(void)
{
    static unsigned char data[1000] = "registers";

    printf("%u\n", checksum(data, sizeof data));
    return 0;
}

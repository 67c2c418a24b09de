/* Options: --cc "cc -O2" */
#include <stdio.h>

static unsigned char_sum, word_sum;

static unsigned crc_step(unsigned crc, unsigned byte)
{
    int bit;

    crc ^= byte << 8;
    for (bit = 0; bit < 8; bit++)
        crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
    return crc & 0xffff;
}

int main(void)
{
    unsigned n;

    for (n = 0; n < 5000; n++) {
        char_sum = crc_step(char_sum, n & 0xff);
        word_sum = crc_step(word_sum, n >> 8);
    }
    printf("%u %u\n", char_sum, word_sum);
    return 0;
}

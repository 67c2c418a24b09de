#include <stdio.h>

static void blend(unsigned char *out, const unsigned char *in, int width, int height)
{
    int x, y;

    for (y = 0; y < height; y++) {
        for (x = 0; x < width; x++) {
            int old = out[y * width + x];

            if (in[y * width + x] != 0)
                out[y * width + x] = (old + 255) / 2;
        }
    }
}

int main(void)
{
    static unsigned char out[64], in[64] = "a picture, of sorts";

    blend(out, in, 8, 8);
    printf("%d %d\n", out[3], out[60]);
    return 0;
}

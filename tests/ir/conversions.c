/* Every conversion that C makes unasked is an instruction. */
struct flags { unsigned low : 3, full : 32; };
int printf(const char *format, ...);

double mixed(char c, unsigned u, float f, struct flags *flags, int *p)
{
    c += 1;
    flags->low += 2u;
    printf("%f %d", f, c);
    p = 0;
    return c * u + f + (flags->low - flags->full) + (c << u) + !p;
}

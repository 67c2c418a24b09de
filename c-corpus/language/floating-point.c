/* Needs: int32 c99 float long-long float.h math.h */
/* Floating point: precision of each type, grouping, signed zero, NaN in comparisons, conversions. */
#include <float.h>
#include <math.h>
#include <stdio.h>

struct vector { float x; double y; };
static const double folded[] = { 1.0 / 3, 1e-320, .5e1, 0x1.8p3, 7 / 2, (float)0.1, DBL_MAX };

static float as_float(double x) { return x; }

static void identities(double zero, double big, double nan)
{
    printf("%g %g %g %g\n", -zero, 0 - zero, -zero + 0, -zero * 1);
    printf("%g %g\n", (big + 1) - big, big - big + 1);
    printf("%d %d %d %d %d\n", nan == nan, nan != nan, nan < 1, !(nan >= 1), nan * 0 == 0);
    if (!(nan < big) && !(nan >= big))
        puts(nan ? "unordered and true" : "unordered and false");
    printf("%d %d %d\n", -zero ? 1 : 0, isinf(big * DBL_MAX) != 0, isnan(nan - nan) != 0);
}

static void precision(float tenth, int odd)
{
    float sum = 0;
    double wide = 0;
    long double widest = 1.0L / 3;

    for (int i = 0; i < 10; i++) {
        sum += tenth;
        wide += tenth;
    }
    printf("%.9g %.17g %.15f\n", sum, wide, (double)(widest * 2));
    printf("%.17g %.17g %.17g\n", tenth * 3, tenth * 3.0, as_float(0.7));
    printf("%d %d %.1f %.17g\n", tenth == 0.1, tenth == 0.1f, (double)(float)odd, odd / 10.0);
}

static void conversions(double x)
{
    int n = 7;
    unsigned char byte = 10;
    float f = 2.5f;

    n *= x; /* multiplies as double */
    byte -= x;
    f++;
    f /= n;
    printf("%d %d %.6f %d %d\n", n, byte, f, (int)-x, (int)x / 2);
    printf("%u %lld %.0f %.0f\n", (unsigned)(x * 1e9), (long long)(x * -1e15), (double)4000000000u,
           (double)18446744073709551615ull);
    printf("%.2f %d\n", n > 3 ? n : x, !x + !!f);
}

static void polar(struct vector v, double *length, float *slope)
{
    *length = sqrt(v.x * v.x + v.y * v.y);
    *slope = v.y / v.x;
}

int main(void)
{
    struct vector v = { 3, 4 };
    double length, whole;
    float slope;
    int exponent;

    for (unsigned i = 0; i < sizeof folded / sizeof *folded; i++)
        printf("%.17g ", folded[i]);
    putchar('\n');
    identities(0.0, 1e17, NAN);
    precision(0.1f, 16777217);
    conversions(2.75);
    polar(v, &length, &slope);
    printf("%g %.9g\n", length, slope);
    length = frexp(length, &exponent) + modf(-3.25, &whole);
    printf("%g %d %g\n", length, exponent, whole);
    return 0;
}

/* Integer routines that each have several results: Euclid, square roots, fractions and CORDIC. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 7
#endif

#define PRIME 8191
#define CORDIC_STEPS 12
#define CORDIC_START 4975 /* 8192 divided by the gain of the rotations */

static void divide(int a, int b, int *quotient, int *remainder)
{
    *quotient = a / b;
    *remainder = a - *quotient * b;
}

/* Returns gcd(a, b), and finds x and y such that a x + b y is equal to it. */
static int extended_gcd(int a, int b, int *x, int *y)
{
    int quotient, remainder, divisor;

    if (b == 0) {
        *x = 1;
        *y = 0;
        return a;
    }
    divide(a, b, &quotient, &remainder);
    divisor = extended_gcd(b, remainder, y, x);
    *y -= quotient * *x;
    return divisor;
}

static int modular_inverse(int a, int modulus, int *inverse)
{
    int unused;

    if (extended_gcd(a, modulus, inverse, &unused) != 1)
        return 0;
    if (*inverse < 0)
        *inverse += modulus;
    return 1;
}

/* Digit by digit, so that n is root * root + rest. */
static void square_root(unsigned n, unsigned *root, unsigned *rest)
{
    unsigned bit;

    *root = 0;
    *rest = n;
    for (bit = 1u << 14; bit != 0; bit >>= 2) {
        if (*rest >= *root + bit) {
            *rest -= *root + bit;
            *root = (*root >> 1) + bit;
        } else {
            *root >>= 1;
        }
    }
}

static void reduce(int *numerator, int *denominator)
{
    int a = *numerator, b = *denominator, quotient, remainder;

    while (b != 0) {
        divide(a, b, &quotient, &remainder);
        a = b;
        b = remainder;
    }
    *numerator /= a;
    *denominator /= a;
}

/* C89 leaves the shift of a negative number to the compiler. */
static int scale_down(int n, int bits)
{
    return n < 0 ? -(-n >> bits) : n >> bits;
}

static void rotate(int *x, int *y, int step, int clockwise)
{
    int dx = scale_down(*y, step), dy = scale_down(*x, step);

    *x += clockwise ? dx : -dx;
    *y += clockwise ? -dy : dy;
}

/* The angle is in hundredths of a degree, up to a right angle. In the results 8192 stands for 1. */
static void sine_and_cosine(int angle, int *sine, int *cosine)
{
    static const int turns[CORDIC_STEPS] = { 4500, 2657, 1404, 713, 358, 179, 90, 45, 22, 11, 6, 3 };
    int step;

    *cosine = CORDIC_START;
    *sine = 0;
    for (step = 0; step < CORDIC_STEPS; step++) {
        rotate(cosine, sine, step, angle < 0);
        angle += angle < 0 ? turns[step] : -turns[step];
    }
}

int main(void)
{
    long round, inverses = 0, roots = 0, fractions = 0, circle = 0;
    int i, n, inverse, numerator, denominator, sine, cosine;
    unsigned root, rest;

    for (round = 0; round < ROUNDS; round++) {
        inverses = roots = fractions = circle = 0;
        for (i = 1; i <= 200; i++) {
            n = i * 40 - (int)(round % 40);
            if (modular_inverse(n, PRIME, &inverse))
                inverses += inverse;
            square_root((unsigned)n * 7, &root, &rest);
            roots += root + rest;
            numerator = n;
            denominator = 2520;
            reduce(&numerator, &denominator);
            fractions += numerator + denominator;
            sine_and_cosine(n, &sine, &cosine);
            circle += sine - cosine;
        }
    }
    sine_and_cosine(3000, &sine, &cosine);
    printf("sine and cosine of 30 degrees: %d %d\n", sine, cosine);
    printf("inverses %ld, roots %ld, fractions %ld, circle %ld\n", inverses, roots, fractions, circle);
    return 0;
}

/* Draws a spinning web of lines on a small bitmap: clipping, then Bresenham's algorithm. */
#include <stdio.h>
#include <string.h>

#ifndef ROUNDS
#define ROUNDS 70
#endif

#define WIDTH 64
#define HEIGHT 40
#define CORNERS 7

enum { LEFT = 1, RIGHT = 2, ABOVE = 4, BELOW = 8 };

struct point {
    int x, y;
};

static unsigned char bitmap[HEIGHT][WIDTH / 8];

static int outside(int x, int y)
{
    return (x < 0 ? LEFT : x >= WIDTH ? RIGHT : 0) | (y < 0 ? ABOVE : y >= HEIGHT ? BELOW : 0);
}

/* Slide the end (*u, *v) along its line towards (to_u, to_v), until *u is on the edge. */
static void slide(int *u, int *v, int to_u, int to_v, int edge)
{
    *v += (to_v - *v) * (edge - *u) / (to_u - *u);
    *u = edge;
}

static void pull_in(int *x, int *y, int to_x, int to_y, int sides)
{
    if (sides & (LEFT | RIGHT))
        slide(x, y, to_x, to_y, sides & LEFT ? 0 : WIDTH - 1);
    else
        slide(y, x, to_y, to_x, sides & ABOVE ? 0 : HEIGHT - 1);
}

/* Cohen and Sutherland's method. Returns 0 if none of the line is visible. */
static int clip(int *x0, int *y0, int *x1, int *y1)
{
    int start, end;

    for (;;) {
        start = outside(*x0, *y0);
        end = outside(*x1, *y1);
        if ((start | end) == 0)
            return 1;
        if (start & end)
            return 0;
        if (start)
            pull_in(x0, y0, *x1, *y1, start);
        else
            pull_in(x1, y1, *x0, *y0, end);
    }
}

static void distance_and_step(int from, int to, int *distance, int *step)
{
    *step = from < to ? 1 : -1;
    *distance = from < to ? to - from : from - to;
}

static void plot(int x, int y, int *lit)
{
    unsigned char mask = (unsigned char)(0x80 >> (x & 7));

    if (!(bitmap[y][x >> 3] & mask))
        ++*lit;
    bitmap[y][x >> 3] |= mask;
}

static void draw_line(int x0, int y0, int x1, int y1, int *lit, long *hidden)
{
    int dx, dy, step_x, step_y, error, doubled;

    if (!clip(&x0, &y0, &x1, &y1)) {
        ++*hidden;
        return;
    }
    distance_and_step(x0, x1, &dx, &step_x);
    distance_and_step(y0, y1, &dy, &step_y);
    error = dx - dy;
    plot(x0, y0, lit);
    while (x0 != x1 || y0 != y1) {
        doubled = 2 * error;
        if (doubled > -dy) {
            error -= dy;
            x0 += step_x;
        }
        if (doubled < dx) {
            error += dx;
            y0 += step_y;
        }
        plot(x0, y0, lit);
    }
}

/* Turn about the origin by some six degrees. Two shears keep the point on a closed orbit. */
static void turn(int *x, int *y)
{
    *x -= *y / 9;
    *y += *x / 9;
}

int main(void)
{
    static struct point corners[CORNERS] = {
        { 55, 0 }, { 25, 30 }, { -10, 50 }, { -28, 12 }, { -50, -25 }, { -5, -17 }, { 35, -44 },
    };
    long round, pixels = 0, hidden = 0;
    int i, j, lit;

    for (round = 0; round < ROUNDS; round++) {
        memset(bitmap, 0, sizeof bitmap);
        lit = 0;
        for (i = 0; i < CORNERS; i++) {
            turn(&corners[i].x, &corners[i].y);
            for (j = 0; j < i; j++)
                draw_line(WIDTH / 2 + corners[i].x, HEIGHT / 2 + corners[i].y, WIDTH / 2 + corners[j].x,
                          HEIGHT / 2 + corners[j].y, &lit, &hidden);
        }
        pixels += lit;
    }
    printf("%ld pixels lit, %ld lines hidden\n", pixels, hidden);
    for (i = 0; i < WIDTH / 8; i++)
        printf("%02x", bitmap[HEIGHT / 2][i]);
    printf(" is the middle row\n");
    return 0;
}

/* One side is compiled by ACK and the other by derefc, so both must pass and lay out these alike. */
struct tiny { char c[3]; };
struct mixed { char tag; double weight; short count; long total; };
struct flags { unsigned low : 3; int delta : 5; char plain; unsigned high : 9; };

struct tiny rotate(struct tiny t, signed char by);
struct mixed scale(char tag, struct mixed m, float factor, unsigned short count);
struct flags toggle(struct flags f);
signed char narrow(int n);
long sum(int count, ...);
double old_style();
int apply(short (*function)(unsigned char), int n);
extern struct mixed table[2];

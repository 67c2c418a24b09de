typedef enum { UP = 1, DOWN = -1 } direction;
struct state;
typedef struct { struct state *state; direction way; } counter;

void counter_open(counter *c);
void counter_step(counter *c, int *value);

/* An interpreter for a small stack machine, running a program that follows Collatz sequences. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 5
#endif

#define STACK_SIZE 16

enum opcode { HALT, PUSH, LOAD, STORE, ADD, MULTIPLY, AND, SHIFT, LESS, JUMP, JUMP_IF_ZERO };
enum fault { NONE, STACK_FULL, STACK_EMPTY, BAD_OPCODE };
enum variable { NUMBER, STEPS, PEAK, VARIABLES };

/* An operand has seven bits in each byte, lowest first. The top bit says that more follow. */
static const unsigned char collatz[] = {
    /*  0 */ PUSH, 1, LOAD, NUMBER, LESS, JUMP_IF_ZERO, 58,
    /*  7 */ LOAD, STEPS, PUSH, 1, ADD, STORE, STEPS,
    /* 14 */ LOAD, NUMBER, PUSH, 1, AND, JUMP_IF_ZERO, 49,
    /* 21 */ LOAD, NUMBER, PUSH, 3, MULTIPLY, PUSH, 1, ADD, STORE, NUMBER,
    /* 31 */ LOAD, PEAK, LOAD, NUMBER, LESS, JUMP_IF_ZERO, 0,
    /* 38 */ LOAD, NUMBER, PUSH, 0xff, 0xff, 0x01, AND, STORE, PEAK, JUMP, 0,
    /* 49 */ LOAD, NUMBER, PUSH, 1, SHIFT, STORE, NUMBER, JUMP, 0,
    /* 58 */ HALT,
};

static int stack[STACK_SIZE];
static int variables[VARIABLES];

static int fetch_operand(const unsigned char *code, int *pc)
{
    int value = 0, shift = 0;

    while (code[*pc] & 0x80) {
        value |= (code[(*pc)++] & 0x7f) << shift;
        shift += 7;
    }
    return value | code[(*pc)++] << shift;
}

static void push(int *depth, int value, enum fault *fault)
{
    if (*depth == STACK_SIZE)
        *fault = STACK_FULL;
    else
        stack[(*depth)++] = value;
}

static int pop(int *depth, enum fault *fault)
{
    if (*depth > 0)
        return stack[--*depth];
    *fault = STACK_EMPTY;
    return 0;
}

static void calculate(int opcode, int *depth, enum fault *fault)
{
    int right = pop(depth, fault);
    int left = pop(depth, fault);

    switch (opcode) {
    case ADD:      push(depth, left + right, fault); break;
    case MULTIPLY: push(depth, left * right, fault); break;
    case AND:      push(depth, left & right, fault); break;
    case SHIFT:    push(depth, left >> right, fault); break;
    case LESS:     push(depth, left < right, fault); break;
    default:       *fault = BAD_OPCODE;
    }
}

/* Run one instruction. Returns 0 when the machine has stopped. */
static int step(const unsigned char *code, int *pc, int *depth, enum fault *fault)
{
    int opcode = code[(*pc)++], operand;

    switch (opcode) {
    case HALT:
        return 0;
    case PUSH:
        push(depth, fetch_operand(code, pc), fault);
        break;
    case LOAD:
        push(depth, variables[fetch_operand(code, pc)], fault);
        break;
    case STORE:
        operand = fetch_operand(code, pc);
        variables[operand] = pop(depth, fault);
        break;
    case JUMP:
    case JUMP_IF_ZERO:
        operand = fetch_operand(code, pc);
        if (opcode == JUMP || pop(depth, fault) == 0)
            *pc = operand;
        break;
    default:
        calculate(opcode, depth, fault);
    }
    return *fault == NONE;
}

static enum fault run(const unsigned char *code, long *executed)
{
    int pc = 0, depth = 0;
    enum fault fault = NONE;

    while (step(code, &pc, &depth, &fault))
        ++*executed;
    return fault;
}

int main(void)
{
    static const unsigned char underflow[] = { PUSH, 2, ADD, HALT };
    long round, executed = 0;
    int start, slowest = 0, most_steps = 0;

    for (round = 0; round < ROUNDS; round++) {
        for (start = 14; start <= 27; start++) {
            variables[NUMBER] = start;
            variables[STEPS] = 0;
            if (run(collatz, &executed) != NONE)
                return 1;
            if (variables[STEPS] > most_steps) {
                most_steps = variables[STEPS];
                slowest = start;
            }
        }
    }
    printf("%d takes %d steps; the peak is %d\n", slowest, most_steps, variables[PEAK]);
    printf("%ld instructions\n", executed);
    printf("a bad program stops with fault %d\n", (int)run(underflow, &executed));
    return 0;
}

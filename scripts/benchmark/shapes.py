"""C files of any size, each in a shape on which an optimizer's work can grow faster than the file."""

from collections.abc import Callable, Iterator


def threaded(size: int) -> Iterator[str]:
    """An interpreter in which every handler may jump to every other."""
    yield "int interpret(const int *code) {"
    yield "static void *handlers[] = {"
    yield from (f"&&op{number}," for number in range(size))
    yield "&&halt };"
    yield "int x = 0, y = 1;"
    yield "goto *handlers[*code++];"
    yield from (f"op{number}: x += y * {number}; y ^= x; goto *handlers[*code++];" for number in range(size))
    yield "halt: return x;"
    yield "}"


def cycle(size: int) -> Iterator[str]:
    """Functions that all reach each other, and hand one pointer on."""
    headings = [f"static void visit{number}(int *total, int depth)" for number in range(size)]
    yield from (f"{heading};" for heading in headings)
    for number, heading in enumerate(headings):
        near = f"if (depth > 0) visit{(number + 1) % size}(total, depth - 1);"
        far = f"if (depth == 7) visit{(7 * number + 3) % size}(total, depth - 2);"
        yield f"{heading} {{ *total += {number}; {near} {far} }}"
    yield "int main(int argc, char **argv) { int total = 0; visit0(&total, argc); return total; }"


def helpers(size: int) -> Iterator[str]:
    """One function that calls many helpers, each once."""
    yield "int input(void);"
    yield from (f"static void add{number}(int *total) {{ *total += {number}; }}" for number in range(size))
    yield "int main(void) {"
    yield "int total = input();"
    yield from (f"add{number}(&total);" for number in range(size))
    yield "return total;"
    yield "}"


def calls(size: int) -> Iterator[str]:
    """One function that calls one helper many times."""
    yield "void output(int);"
    yield "static void swap(int *left, int *right) { int held = *left; *left = *right; *right = held; }"
    yield "int main(void) {"
    yield "int x = 1, y = 2;"
    yield from ["swap(&x, &y);", "output(x);"] * size
    yield "return x;"
    yield "}"


def switch(size: int) -> Iterator[str]:
    """A stack machine with a case for each instruction."""
    yield "static int pop(int **top) { return *--*top; }"
    yield "static void push(int **top, int value) { *(*top)++ = value; }"
    yield "int interpret(const int *code, int *top) {"
    yield "for (;;) switch (*code++) {"
    yield from (f"case {number}: {{ int x = pop(&top); push(&top, x + {number}); break; }}" for number in range(size))
    yield "default: return *top;"
    yield "}"
    yield "}"


SHAPES: dict[str, Callable[[int], Iterator[str]]] = {
    shape.__name__: shape for shape in (threaded, cycle, helpers, calls, switch)
}

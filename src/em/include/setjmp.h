#ifndef __DEREFC_SETJMP_H
#define __DEREFC_SETJMP_H

/* A code address, a stack pointer and a local base, and the room that ACK's library expects beside them. */
typedef struct { void *__registers[3]; long __spare[2]; } jmp_buf[1];

int __setjmp(jmp_buf, int) __attribute__((__returns_twice__));
#define setjmp(buffer) __setjmp(buffer, 0)
void longjmp(jmp_buf, int) __attribute__((__noreturn__));

#endif

#ifndef __DEREFC_STDARG_H
#define __DEREFC_STDARG_H

/* Arguments lie one after the other in memory, each in a whole number of words. */
typedef char *va_list;

#define __va_room(x) ((sizeof(x) + _EM_WSIZE - 1) / _EM_WSIZE * _EM_WSIZE)
#define va_start(list, last) ((void)((list) = (char *)&(last) + __va_room(last)))
#define va_arg(list, type) (*(__typeof__(type) *)(((list) += __va_room(type)) - __va_room(type)))
#define va_copy(to, from) ((void)((to) = (from)))
#define va_end(list) ((void)0)

#endif

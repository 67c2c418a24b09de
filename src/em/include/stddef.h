#ifndef __DEREFC_STDDEF_H
#define __DEREFC_STDDEF_H

#if _EM_PSIZE == _EM_WSIZE
typedef unsigned size_t;
typedef int ptrdiff_t;
#else
typedef unsigned long size_t;
typedef long ptrdiff_t;
#endif
typedef int wchar_t;
typedef double max_align_t;

#define NULL ((void *)0)
#define offsetof(type, member) __builtin_offsetof(type, member)

#endif

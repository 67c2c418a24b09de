#ifndef __DEREFC_STDNORETURN_H
#define __DEREFC_STDNORETURN_H

#define noreturn _Noreturn

#endif

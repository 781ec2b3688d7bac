/* The state of interrupted or suspended code. */
#ifndef _SYS_UCONTEXT_H
#define _SYS_UCONTEXT_H

#include <bits/size.h>
#include <features.h>

typedef struct {
    unsigned long __bits[2];
} sigset_t;

typedef struct {
    void *ss_sp;
    int ss_flags;
    size_t ss_size;
} stack_t;

/* What the third argument of a handler points to, by the kernel's names. */
struct sigcontext {
    struct {
        unsigned psr, pc, npc, y;
        unsigned u_regs[16]; /* %g0 to %o7 */
    } si_regs;
    int si_mask;
};

typedef int greg_t;
typedef greg_t gregset_t[20];

typedef struct {
    gregset_t gregs;
} mcontext_t;

/* Up to uc_link this has the layout of the kernel's frame, so that the third argument of a handler
   with SA_SIGINFO is a ucontext_t too. */
typedef struct ucontext_t {
    mcontext_t uc_mcontext;
    sigset_t uc_sigmask;
    void *__float_state;
    unsigned __instructions[2];
    stack_t uc_stack;
    struct ucontext_t *uc_link;
    unsigned long uc_flags;
    unsigned long __window[16]; /* %l0 to %i7 */
} ucontext_t;

#ifdef __USE_GNU
#define NGREG 20
#define REG_PSR 0
#define REG_PC 1
#define REG_nPC 2
#define REG_Y 3
#define REG_G1 5
#define REG_G2 6
#define REG_G3 7
#define REG_G4 8
#define REG_G5 9
#define REG_G6 10
#define REG_G7 11
#define REG_O0 12
#define REG_O1 13
#define REG_O2 14
#define REG_O3 15
#define REG_O4 16
#define REG_O5 17
#define REG_O6 18
#define REG_O7 19
#endif

#endif

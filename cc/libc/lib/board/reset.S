/* The trap table of a LEON3 with eight register windows, and the way from reset to main.

   A trap's handler finds %psr in %l0, the interrupted %pc and %npc in %l1 and %l2, and the trap's
   type in %l3. */

#define WINDOWS 8
#define TRAPS_ON 0x20
#define SUPERVISOR 0xc0
#define LEVEL 0xf00

#ifdef _SOFT_FLOAT
#define FPU_ON 0
#else
#define FPU_ON 0x1000
#endif

/* The frame of an interrupt, above the least that any frame has. */
#define SAVED_GLOBALS 96
#define SAVED_FSR 112
#define SAVED_FLOATS 120
#define FRAME_SIZE 248

	.macro	FUNCTION name
	.type	\name, #function
	.size	\name, .Lend_\name - \name
\name:
	.endm

! %psr, %wim and %tbr may take three instructions to change.
	.macro	WRITE operands:vararg
	wr	\operands
	nop
	nop
	nop
	.endm

	.macro	STORE_WINDOW
	.irp	pair, 0, 2, 4, 6
	std	%l\pair, [%sp + 4 * \pair]
	std	%i\pair, [%sp + 32 + 4 * \pair]
	.endr
	.endm

! With the current window the invalid one, writes the oldest to its stack and marks that instead.
	.macro	FREE_WINDOW
	mov	%g1, %l7
	rd	%wim, %l4
	srl	%l4, 1, %g1
	sll	%l4, WINDOWS - 1, %l4
	or	%g1, %l4, %g1
	save
	WRITE	%g1, %wim
	STORE_WINDOW
	restore
	mov	%l7, %g1
	.endm

! Reads the invalid window, which is `distance` above the current one, and marks the next instead.
	.macro	REFILL_WINDOW distance
	rd	%wim, %l4
	sll	%l4, 1, %l5
	srl	%l4, WINDOWS - 1, %l4
	WRITE	%l4, %l5, %wim
	.rept	\distance
	restore
	.endr
	.irp	pair, 0, 2, 4, 6
	ldd	[%sp + 4 * \pair], %l\pair
	ldd	[%sp + 32 + 4 * \pair], %i\pair
	.endr
	.rept	\distance
	save
	.endr
	.endm

! Leads the traps from the next one up to `last` to a handler.
	.set	.Ltype, 0
	.macro	TRAPS last, handler
	.rept	\last + 1 - .Ltype
	rd	%psr, %l0
	ba	\handler
	 mov	.Ltype, %l3
	nop
	.set	.Ltype, .Ltype + 1
	.endr
	.endm

	.section .text.trap_table, "ax"
	.align	4096
	.global	_start
	FUNCTION _start
	TRAPS	0x00, __reset
	TRAPS	0x04, __unexpected_trap
	TRAPS	0x05, __window_overflow
	TRAPS	0x06, __window_underflow
	TRAPS	0x10, __unexpected_trap
	TRAPS	0x1f, __interrupt
	TRAPS	0x82, __unexpected_trap
	TRAPS	0x83, __flush_windows
	TRAPS	0x8f, __unexpected_trap
	TRAPS	0x90, __skip_trap		! sigsetjmp asks Linux for the signal mask
	TRAPS	0xff, __unexpected_trap
.Lend__start:

	FUNCTION __reset
	set	SUPERVISOR | LEVEL | FPU_ON, %g2
	WRITE	%g2, %psr
	set	_start, %g1
	wr	%g1, %tbr
	WRITE	2, %wim
	set	__bss_start, %o0
	set	_end, %o1
1:	cmp	%o0, %o1
	bgeu	2f
	 nop
	st	%g0, [%o0]
	ba	1b
	 add	%o0, 4, %o0
2:	clr	%fp				! the outermost frame
	set	__stack_top - 96, %sp
	set	__thread_block, %g7
#ifndef _SOFT_FLOAT
	set	.Lzeros, %o0
	ld	[%o0], %fsr
#endif
	WRITE	%g2, LEVEL | TRAPS_ON, %psr	! the exclusive or: interrupts and traps come on
	set	.Lzeros, %o0
	call	__start_program
	 nop
.Lend___reset:

! Runs the instruction again with traps off, so that the processor halts right at it.
	FUNCTION __unexpected_trap
	jmp	%l1
	 restore
.Lend___unexpected_trap:

	FUNCTION __window_overflow
	FREE_WINDOW
	jmp	%l1
	 rett	%l2
.Lend___window_overflow:

	FUNCTION __window_underflow
	REFILL_WINDOW 2
	jmp	%l1
	 rett	%l2
.Lend___window_underflow:

! Writes every window in use to its stack, for longjmp and backtrace.
	FUNCTION __flush_windows
	mov	%g1, %l4
	mov	%g2, %l5
	mov	%g3, %l6
	mov	%l0, %g1
	rd	%wim, %g2
	WRITE	%g0, %wim
1:	restore
	rd	%psr, %g3
	srl	%g2, %g3, %g3			! a count is five bits, which in %psr number the window
	btst	1, %g3
	bnz	2f
	 nop
	STORE_WINDOW
	ba,a	1b
2:	WRITE	%g1, %psr
	add	%l0, 2, %g1			! only the trapping window stays
	and	%g1, WINDOWS - 1, %g1
	mov	1, %g2
	sll	%g2, %g1, %g2
	WRITE	%g2, %wim
	mov	%l4, %g1
	mov	%l5, %g2
	mov	%l6, %g3
.Lend___flush_windows:

	FUNCTION __skip_trap
	jmp	%l2
	 rett	%l2 + 4
.Lend___skip_trap:

! Calls the interrupt's handler on the interrupted stack, with other interrupts put off.
	FUNCTION __interrupt
	rd	%wim, %l4
	srl	%l4, %l0, %l4
	btst	1, %l4
	bz	1f
	 nop
	FREE_WINDOW
1:	sub	%fp, FRAME_SIZE, %sp
	mov	%g1, %l6
	rd	%y, %l7
	std	%g2, [%sp + SAVED_GLOBALS]
	st	%g4, [%sp + SAVED_GLOBALS + 8]
#ifndef _SOFT_FLOAT
	st	%fsr, [%sp + SAVED_FSR]
	.irp	pair, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
	std	%f\pair, [%sp + SAVED_FLOATS + 4 * \pair]
	.endr
#endif
	or	%l0, LEVEL, %l4
	WRITE	%l4, %psr
	WRITE	%l4, TRAPS_ON, %psr

	and	%l3, 15, %l4
	sll	%l4, 2, %l4
	set	__board_handlers, %l5
	ld	[%l5 + %l4], %l4
	tst	%l4
	bz	2f
	 nop
	call	%l4
	 nop

2:	WRITE	%l0, %psr			! traps are off again
#ifndef _SOFT_FLOAT
	.irp	pair, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
	ldd	[%sp + SAVED_FLOATS + 4 * \pair], %f\pair
	.endr
	ld	[%sp + SAVED_FSR], %fsr
#endif
	.irp	register, 2, 3, 4
	.ifeq	__FIXED_GLOBALS__ & (1 << \register)	! a handler may set a global register variable
	ld	[%sp + SAVED_GLOBALS + 4 * (\register - 2)], %g\register
	.endif
	.endr
	wr	%l7, %y
	mov	%l6, %g1
	add	%l0, 1, %l5			! the handler may have pushed the interrupted window out
	and	%l5, WINDOWS - 1, %l5
	rd	%wim, %l4
	srl	%l4, %l5, %l4
	btst	1, %l4
	bz	3f
	 nop
	REFILL_WINDOW 1
3:	WRITE	%l0, %psr			! for the condition codes
	jmp	%l1
	 rett	%l2
.Lend___interrupt:

	.section .rodata
	.align	8
! As the start of a stack: no arguments, and no environment.
.Lzeros:
	.word	0, 0, 0

#include "../start/thread_block.h"

! Saving and resuming contexts. These are leaves, so the window they save and load is their
! caller's. In a ucontext_t, pc is at 4, %o0 at 48, the mask at 80 and the window at 120.

	.text
	.align	4
	.global	getcontext, swapcontext, setcontext, __start_context
	.type	getcontext, #function
getcontext:
	ba	1f
	 clr	%o1
	.size	getcontext, .-getcontext

	.type	swapcontext, #function
swapcontext:
1:	mov	%o0, %o4
	mov	%o1, %o5
	st	%l0, [%o4+120]
	st	%l1, [%o4+124]
	st	%l2, [%o4+128]
	st	%l3, [%o4+132]
	st	%l4, [%o4+136]
	st	%l5, [%o4+140]
	st	%l6, [%o4+144]
	st	%l7, [%o4+148]
	st	%i0, [%o4+152]
	st	%i1, [%o4+156]
	st	%i2, [%o4+160]
	st	%i3, [%o4+164]
	st	%i4, [%o4+168]
	st	%i5, [%o4+172]
	st	%fp, [%o4+176]
	st	%i7, [%o4+180]
	add	%o7, 8, %g1
	st	%g1, [%o4+4]
	st	%g0, [%o4+48]		! the result when it is resumed
	st	%sp, [%o4+72]
	st	%o7, [%o4+76]
	mov	1, %o0			! rt_sigprocmask(SIG_BLOCK, NULL, mask, 8)
	clr	%o1
	add	%o4, 80, %o2
	mov	8, %o3
	mov	103, %g1
	ta	0x10
	tst	%o5
	bne,a	2f
	 mov	%o5, %o0
	retl
	 clr	%o0
	.size	swapcontext, .-swapcontext

	.type	setcontext, #function
setcontext:
2:	mov	%o0, %o5
	mov	4, %o0			! rt_sigprocmask(SIG_SETMASK, mask, NULL, 8)
	add	%o5, 80, %o1
	clr	%o2
	mov	8, %o3
	mov	103, %g1
	ta	0x10
	mov	%o5, %g1
	ta	3			! flushes the windows, so the next restore reads the stack
	ld	[%g1+120], %l0
	ld	[%g1+124], %l1
	ld	[%g1+128], %l2
	ld	[%g1+132], %l3
	ld	[%g1+136], %l4
	ld	[%g1+140], %l5
	ld	[%g1+144], %l6
	ld	[%g1+148], %l7
	ld	[%g1+152], %i0
	ld	[%g1+156], %i1
	ld	[%g1+160], %i2
	ld	[%g1+164], %i3
	ld	[%g1+168], %i4
	ld	[%g1+172], %i5
	ld	[%g1+176], %fp
	ld	[%g1+180], %i7
	ld	[%g1+48], %o0
	ld	[%g1+52], %o1
	ld	[%g1+56], %o2
	ld	[%g1+60], %o3
	ld	[%g1+64], %o4
	ld	[%g1+68], %o5
	ld	[%g1+72], %sp
	ld	[%g1+76], %o7
	ld	[%g1+4], %g1
	jmp	%g1
	 nop
	.size	setcontext, .-setcontext

! The outermost frame of a new context. %l0 is its function, and %l1 the context that follows it.
	.type	__start_context, #function
__start_context:
	call	%l0
	 nop
	orcc	%l1, 0, %o0
	bne	2b
	 nop
	call	exit
	 nop
	.size	__start_context, .-__start_context

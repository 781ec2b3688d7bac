! setjmp and longjmp. Both are leaves, so the window they save and load is their caller's.

	.text
	.align	4
	.global	sigsetjmp, __sigsetjmp, setjmp, _setjmp
	.type	sigsetjmp, #function
	.type	setjmp, #function
	.type	_setjmp, #function
setjmp:
_setjmp:
	clr	%o1
sigsetjmp:
__sigsetjmp:				! the name in objects built for glibc
	st	%l0, [%o0]
	st	%l1, [%o0+4]
	st	%l2, [%o0+8]
	st	%l3, [%o0+12]
	st	%l4, [%o0+16]
	st	%l5, [%o0+20]
	st	%l6, [%o0+24]
	st	%l7, [%o0+28]
	st	%i0, [%o0+32]
	st	%i1, [%o0+36]
	st	%i2, [%o0+40]
	st	%i3, [%o0+44]
	st	%i4, [%o0+48]
	st	%i5, [%o0+52]
	st	%fp, [%o0+56]
	st	%i7, [%o0+60]
	st	%sp, [%o0+64]
	st	%o7, [%o0+68]
	tst	%o1
	be	1f
	 st	%o1, [%o0+72]
	add	%o0, 76, %o2		! rt_sigprocmask(SIG_BLOCK, NULL, mask, 8)
	mov	1, %o0
	clr	%o1
	mov	8, %o3
	mov	103, %g1
	ta	0x10
1:	retl
	 clr	%o0
	.size	setjmp, .-setjmp
	.size	_setjmp, .-_setjmp
	.size	sigsetjmp, .-sigsetjmp

	.global	siglongjmp, longjmp, _longjmp
	.type	siglongjmp, #function
	.type	longjmp, #function
	.type	_longjmp, #function
siglongjmp:
longjmp:
_longjmp:
	mov	%o0, %o4
	ld	[%o4+72], %o0
	tst	%o0
	be	1f
	 mov	%o1, %o5
	mov	4, %o0			! rt_sigprocmask(SIG_SETMASK, mask, NULL, 8)
	add	%o4, 76, %o1
	clr	%o2
	mov	8, %o3
	mov	103, %g1
	ta	0x10
1:	ta	3			! flushes the windows, so the next restore reads the stack
	ld	[%o4], %l0
	ld	[%o4+4], %l1
	ld	[%o4+8], %l2
	ld	[%o4+12], %l3
	ld	[%o4+16], %l4
	ld	[%o4+20], %l5
	ld	[%o4+24], %l6
	ld	[%o4+28], %l7
	ld	[%o4+32], %i0
	ld	[%o4+36], %i1
	ld	[%o4+40], %i2
	ld	[%o4+44], %i3
	ld	[%o4+48], %i4
	ld	[%o4+52], %i5
	ld	[%o4+56], %fp
	ld	[%o4+60], %i7
	ld	[%o4+68], %o7
	ld	[%o4+64], %sp
	cmp	%o5, 1			! borrows only for 0, which setjmp must return as 1
	retl
	 addx	%o5, 0, %o0
	.size	siglongjmp, .-siglongjmp
	.size	longjmp, .-longjmp
	.size	_longjmp, .-_longjmp

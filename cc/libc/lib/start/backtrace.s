! backtrace(calls, limit): the address of each call that has not returned, innermost first.

	.text
	.align	4
	.global	backtrace
	.type	backtrace, #function
backtrace:
	ta	3			! puts every caller's %fp and %i7 on the stack
	mov	%o0, %o2
	mov	%fp, %o3
	mov	%i7, %o4
	mov	%o7, %o5
	clr	%o0
1:	cmp	%o0, %o1
	bge	2f
	 tst	%o3			! 0 in the outermost frame
	st	%o5, [%o2]
	be	2f
	 inc	%o0
	add	%o2, 4, %o2
	mov	%o4, %o5
	ld	[%o3+60], %o4
	ba	1b
	 ld	[%o3+56], %o3
2:	retl
	 nop
	.size	backtrace, .-backtrace

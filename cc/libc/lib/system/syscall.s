! The way into the kernel, which reports an error by setting the carry flag.

	.text
	.align	4
	.global	__syscall
	.type	__syscall, #function
__syscall:
	mov	%o0, %g1
	mov	%o1, %o0
	mov	%o2, %o1
	mov	%o3, %o2
	mov	%o4, %o3
	mov	%o5, %o4
	ld	[%sp+92], %o5
	ta	0x10
	bcc	1f
	 sethi	%hi(__errno), %g1
	st	%o0, [%g1+%lo(__errno)]
	mov	-1, %o0
1:	retl
	 nop
	.size	__syscall, .-__syscall

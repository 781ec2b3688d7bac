/* Division in assembly, for a processor that has no instruction for it. */

#ifndef __sparc_v8__
! Divides the doubleword in %o2 and %o0 by %o1, a bit at a time. It leaves the quotient in %o0 and
! the remainder in %o2, and uses %o3.
	.macro	DIVIDE
	tst	%o1
	te	2			! division by zero
	mov	32, %o3
1:	addcc	%o0, %o0, %o0
	addxcc	%o2, %o2, %o2
	bcs	2f			! the remainder has a 33rd bit
	 cmp	%o2, %o1
	blu	3f
	 nop
2:	sub	%o2, %o1, %o2
	or	%o0, 1, %o0
3:	deccc	%o3
	bnz	1b
	 nop
	.endm
#endif

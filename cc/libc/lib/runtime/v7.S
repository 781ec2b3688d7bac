/* Multiplication and division for code built for SPARC V7, which had no such instructions. A
   product has its upper word in %o1. */
#include "v7.h"

	.text
	.align	4
	.global	.umul, .mul, .udiv, .div, .urem, .rem
	.type	.umul, #function
	.type	.mul, #function
	.type	.udiv, #function
	.type	.div, #function
	.type	.urem, #function
	.type	.rem, #function

#ifdef __sparc_v8__

.umul:
	umul	%o0, %o1, %o0
	retl
	 rd	%y, %o1

.mul:
	smul	%o0, %o1, %o0
	retl
	 rd	%y, %o1

.udiv:
	wr	%g0, 0, %y
	nop				! %y may take three instructions to change
	nop
	retl
	 udiv	%o0, %o1, %o0

.div:
	sra	%o0, 31, %o2
	wr	%o2, 0, %y
	nop
	nop
	retl
	 sdiv	%o0, %o1, %o0

.urem:
	wr	%g0, 0, %y
	nop
	nop
	nop
	udiv	%o0, %o1, %o2
	umul	%o2, %o1, %o2
	retl
	 sub	%o0, %o2, %o0

.rem:
	sra	%o0, 31, %o2
	wr	%o2, 0, %y
	nop
	nop
	nop
	sdiv	%o0, %o1, %o2
	smul	%o2, %o1, %o2
	retl
	 sub	%o0, %o2, %o0

#else

! Leaves the product of %o0, as unsigned, and %o1, as signed, in %o4 and %y.
	.macro	MULTIPLY
	wr	%o0, 0, %y
	andcc	%g0, %g0, %o4		! clears the flags, which each step shifts in
	nop
	nop
	.rept	32
	mulscc	%o4, %o1, %o4
	.endr
	mulscc	%o4, %g0, %o4
	.endm

! Makes %o0 and %o1 their magnitudes.
	.macro	MAGNITUDES
	.irp	word, %o0, %o1
	sra	\word, 31, %o3
	xor	\word, %o3, \word
	sub	\word, %o3, \word
	.endr
	.endm

! Returns a result, negated if %o4 is negative.
	.macro	RETURN_SIGNED result
	sra	%o4, 31, %o4
	xor	\result, %o4, %o0
	retl
	 sub	%o0, %o4, %o0
	.endm

.umul:
	MULTIPLY
	sra	%o1, 31, %o2
	and	%o2, %o0, %o2
	rd	%y, %o0
	retl
	 addcc	%o4, %o2, %o1

.mul:
	MULTIPLY
	sra	%o0, 31, %o2
	and	%o2, %o1, %o2
	rd	%y, %o0
	retl
	 sub	%o4, %o2, %o1

.udiv:
	clr	%o2
	DIVIDE
	retl
	 nop

.div:
	xor	%o0, %o1, %o4
	MAGNITUDES
	clr	%o2
	DIVIDE
	RETURN_SIGNED %o0

.urem:
	clr	%o2
	DIVIDE
	retl
	 mov	%o2, %o0

.rem:
	mov	%o0, %o4
	MAGNITUDES
	clr	%o2
	DIVIDE
	RETURN_SIGNED %o2

#endif

! Multiplication and division for objects built for SPARC V7, which had no such instructions.

	.text
	.align	4
	.global	.umul, .mul, .udiv, .div, .urem, .rem
	.type	.umul, #function
	.type	.mul, #function
	.type	.udiv, #function
	.type	.div, #function
	.type	.urem, #function
	.type	.rem, #function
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

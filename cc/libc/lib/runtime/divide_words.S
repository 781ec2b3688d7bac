/* The division of two words by one, which C cannot express. */
#include "v7.h"

	.text
	.align	4
	.global	__divide_words
	.type	__divide_words, #function
__divide_words:
#ifndef __sparc_v8__
	mov	%o0, %o3
	mov	%o1, %o0
	mov	%o2, %o1
	mov	%o3, %o2
	DIVIDE
	retl
	 nop
#else
	wr	%o0, 0, %y
	nop				! %y may take three instructions to change
	nop
	retl
	 udiv	%o1, %o2, %o0
#endif
	.size	__divide_words, .-__divide_words

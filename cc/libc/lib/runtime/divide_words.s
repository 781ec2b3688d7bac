! The processor's division of two words by one, which C cannot express.

	.text
	.align	4
	.global	__divide_words
	.type	__divide_words, #function
__divide_words:
	wr	%o0, 0, %y
	nop				! %y may take three instructions to change
	nop
	retl
	 udiv	%o1, %o2, %o0
	.size	__divide_words, .-__divide_words

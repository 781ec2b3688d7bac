! Macros, repetitions, conditionals and the privileged instructions, for comparing with GNU as.
	.global	start
	.macro	entry handler, type=0, more:vararg
	rd	%psr, %l0
	ba	\handler
	 mov	\type, %l3
	.ifb	\more
	nop
	.else
	\more
	.endif
	.endm

start:	entry	1f
	entry	1f, 2 + 3, mov 0x20, %psr
	entry	type=7, handler=start
	.irp	register, psr, wim, tbr, asr17
	rd	%\register, %g1
	mov	%g1, %\register
	.endr
1:	.irpc	n, 246
	ldda	[%o0 + %o1] 0x1\n, %l\n
	stba	%g\n, [%o0] \n
	.endr

	.macro	label name:req
\name\()_\@:
	.ifc	\name, first
	.exitm
	.endif
	swapa	[%o0] 1, %o1
	.endm
	label	first
	label	second
	casa	[%o0] 0xa, %o1, %o2
	umac	%o0, 3, %o1
	std	%fq, [%o0 + 8]
	btst	%o1, %o2
	beq	start
	 flush	%o0 + 8
	jmp	%l1
	 rett	%l2 + 4
	set	(end - start) / 4, %g1
	.org	start + 192
end:
	.pushsection .data
	.set	count, 0
	.rept	3
	.if	count == 1 || count > 5
	.word	count, end
	.elseif	count
	.fill	2, 2, 0x1234
	.else
	.uleb128 300
	.sleb128 -300
	.endif
	.set	count, count + 1
	.endr
	.popsection

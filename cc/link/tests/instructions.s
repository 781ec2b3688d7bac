! One of each form that the assembler takes. The ignored test compares it with the GNU assembler.
	.set	FRAME, 8 * (10 + 2)
	.text
	.global	start
	.type	start, #function
start:	save	%sp, -FRAME, %sp
1:	add	%g1, %o2, %l3; subcc %i4, -4096, %r5
	sll	%o0, 31, %o0
	mov	'A', %o0
	mov	1 + 2 | 4, %o0
	mov	%o1, %y
	rd	%y, %o1
	wr	%o1, 5, %y
	set	4095, %o0
	set	0x12345400, %o0
	set	0xdeadbeef, %o0
	set	table + 4, %o0
	sethi	%hi(elsewhere), %g1
	ld	[%g1 + %lo(elsewhere)], %o0
	ldsb	[%fp - 1], %o0
	ldd	[%o0 + %o1], %o2
	sth	%o0, [%sp + 8]
	ldstub	[%o0 + 1], %o1
	clrb	[%o0 + 3]
	ldd	[%sp + 64], %f2
	st	%fsr, [%sp + 68]
	faddd	%f0, %f2, %f4
	fitos	%f1, %f3
	fcmpes	%f0, %f1
	nop
	fbuge,a	2f
	cmp	%o0, 3
	bgeu	1b
	tst	%o1
	b	. + 8
	inc	%o0
	dec	4, %o0
	neg	%o0
	not	%o0, %o1
	btst	1, %o0
	bclr	2, %o0
	clr	%o0
2:	call	elsewhere, 0
	nop
	call	%g1
	unimp	12
	jmpl	%o7 + 12, %g0
	ta	0x10
	tne	%g1 + 2
	flush	%o0 + 4
	stbar
	.align	16
	ret
	restore
	.size	start, . - start
	.align	16

	.section ".rodata"
	.asciz	"a\tb\"\377;!"
	.align	4
table:	.word	start, 3f - table, -1
	.half	0x1234
	.byte	1, -1
3:	.double	0r1.5
	.skip	9
	.local	hidden
	.common	hidden, 8, 4
	.common	shared, 4, 4

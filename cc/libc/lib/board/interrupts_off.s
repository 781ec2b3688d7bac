! Puts interrupts off, for programs and for the atomic operations that no instruction carries out.
! This needs supervisor mode, and that an interrupt returns to the window that it left.

	.set	LEVEL, 0xf00		! of %psr: interrupts up to this one wait

	.text
	.align	4
	.global	board_interrupts_off, __atomic_begin
	.type	board_interrupts_off, #function
	.type	__atomic_begin, #function
board_interrupts_off:
__atomic_begin:
	rd	%psr, %o1
	or	%o1, LEVEL, %o0
	wr	%o0, %psr
	nop				! %psr may take three instructions to change
	retl
	 and	%o1, LEVEL, %o0
	.size	board_interrupts_off, .-board_interrupts_off
	.size	__atomic_begin, .-__atomic_begin

	.global	board_interrupts_restore, __atomic_end
	.type	board_interrupts_restore, #function
	.type	__atomic_end, #function
board_interrupts_restore:
__atomic_end:
	rd	%psr, %o1
	andn	%o1, LEVEL, %o1
	and	%o0, LEVEL, %o0
	wr	%o1, %o0, %psr
	nop
	retl
	 nop
	.size	board_interrupts_restore, .-board_interrupts_restore
	.size	__atomic_end, .-__atomic_end

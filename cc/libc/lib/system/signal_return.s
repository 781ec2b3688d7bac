! Where a signal handler returns to, as if from a call eight bytes before each label. What stands
! there must be no call, or an unwinder would take it for the handler's caller.

	.text
	.align	4
	.global	__return_from_signal, __return_from_signal_with_information
	nop
	nop
	.type	__return_from_signal, #function
__return_from_signal:
	mov	216, %g1		! sigreturn
	ta	0x10
	.size	__return_from_signal, .-__return_from_signal

	.type	__return_from_signal_with_information, #function
__return_from_signal_with_information:
	mov	101, %g1		! rt_sigreturn
	ta	0x10
	.size	__return_from_signal_with_information, .-__return_from_signal_with_information

! Puts its caller's window on the stack. QEMU does not when it delivers a signal, and gdb looks for
! the interrupted window there.
	.global	__flush_windows
	.type	__flush_windows, #function
__flush_windows:
	save	%sp, -96, %sp
	ta	3
	ret
	 restore
	.size	__flush_windows, .-__flush_windows

! Where a signal handler returns to, as if from a call eight bytes before each label.

	.text
	.align	4
	.global	__return_from_signal, __return_from_signal_with_information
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

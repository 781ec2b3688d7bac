/* Values reach the floating-point unit through memory: here, the caller's argument slots. */

	.text
	.align	4
	.global	__hardware_sqrt, __read_fsr, __write_fsr
	.type	__hardware_sqrt, #function
__hardware_sqrt:
	std	%o0, [%sp+72]
	ldd	[%sp+72], %f0
#ifdef __FIX_UT699
	fsqrtd	%f0, %f0
	std	%f0, [%sp-8]		! the result is right only if it is stored at once
	retl
	 nop
#else
	retl
	 fsqrtd	%f0, %f0
#endif
	.size	__hardware_sqrt, .-__hardware_sqrt

	.type	__read_fsr, #function
__read_fsr:
	st	%fsr, [%sp+68]
	retl
	 ld	[%sp+68], %o0
	.size	__read_fsr, .-__read_fsr

	.type	__write_fsr, #function
__write_fsr:
	st	%o0, [%sp+68]
	ld	[%sp+68], %fsr
	nop				! %fsr may take three instructions to change
	retl
	 nop
	.size	__write_fsr, .-__write_fsr

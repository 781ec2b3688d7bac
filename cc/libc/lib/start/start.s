! The entry point. The kernel leaves argc, argv and the environment above a window's save area.

	.text
	.align	4
	.global	_start
	.type	_start, #function
_start:
	clr	%fp			! the outermost frame
	sethi	%hi(__thread_block), %g7
	or	%g7, %lo(__thread_block), %g7
	add	%sp, 64, %o0
	call	__start_program
	 sub	%sp, 32, %sp		! completes a frame of the minimum size
	.size	_start, .-_start

! What the thread pointer points to. A stack protector takes its canary from the last word, whose
! bytes end the strings and lines that overflow buffers. It is fixed, so that runs are alike.
	.section ".rodata"
	.align	8
	.global	__thread_block, __stack_chk_guard
	.type	__thread_block, #object
__thread_block:
	.word	__thread_block, 0, __thread_block, 0, 0
__stack_chk_guard:
	.word	0x000aff0d
	.size	__thread_block, .-__thread_block

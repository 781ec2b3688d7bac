! The entry point. The kernel leaves argc, argv and the environment above a window's save area.

	.text
	.align	4
	.global	_start
	.type	_start, #function
_start:
	clr	%fp			! the outermost frame
	add	%sp, 64, %o0
	call	__start_program
	 sub	%sp, 32, %sp		! completes a frame of the minimum size
	.size	_start, .-_start

/* The entry point. The kernel leaves argc, argv and the environment above a window's save area. */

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

#include "thread_block.h"

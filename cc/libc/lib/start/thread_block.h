/* A part of each start-up file, in assembly. */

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

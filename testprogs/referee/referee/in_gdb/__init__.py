"""Scripts that gdb runs in its own Python. Each stands alone."""

"""Measures the toolchain from outside, beside gcc, gdb and QEMU, on code not written for it.

It shares no code with the toolchain, and knows only its command lines and its JSON.
"""

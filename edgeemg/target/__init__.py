"""Compilers, boards, the emulator, the profiler and flashing."""

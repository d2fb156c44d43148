"""Two ways to run a model's programs on a block of stages: numexpr, and native code.

Either gives a C function `void program(double *block, double *output, int64 task)` for each program. It
runs one thread's part of one phase, with task = phase + (part << 32) + (parts << 48).
"""

PART_SHIFT = 32
PARTS_SHIFT = 48
PART_MASK = 0xFFFF
PHASE_MASK = 0xFFFFFFFF

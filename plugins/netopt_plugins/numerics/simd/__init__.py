"""Explicit SIMD for kernels: arithmetic on several numbers at once, with one in each lane.

The operations become LLVM's vector instructions, so they do not depend on the compiler finding a
loop that it can vectorise. LLVM splits them to suit the processor, or makes them scalar.
"""

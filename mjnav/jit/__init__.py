"""Compiling the inner loops with Numba, and caching their machine code.

Compiled code never allocates: callers pass it arrays, grouped in named tuples. That keeps reference
counting out of the inner loops, and lets MuJoCo call it from any thread.
"""

from mjnav.jit.arrays import Array, Row, Table, table
from mjnav.jit.compiling import c_callback, compile_operators, compiled
from mjnav.jit.references import by_reference

__all__ = ["Array", "Row", "Table", "by_reference", "c_callback", "compile_operators", "compiled", "table"]

"""Compiles a plan's formulas to machine code, to value a large census. It gives what the arrays would."""

"""The tolerances that several modules share. All are relative, except `TINY`.

A number that only tunes one search, such as a step size, is named in that search's own file.
"""

# The most that rounding one result to a double changes it.
EPSILON = 2.0**-53

# What a short formula can lose. A value this small beside its operands is a zero.
FEW_ROUNDINGS = 1e-15

# What a sum of dozens of terms can lose, as when a design tool multiplies out a filter's coefficients.
MANY_ROUNDINGS = 1e-14

# What is left of an equation that a factorization or an iteration has solved.
SOLVER_NOISE = 1e-13

# What evaluating a whole response in doubles can add to it, as a part of its peak.
EVALUATION_NOISE = 1e-10

# A computed value this near to a threshold, such as a whole number that it is rounded up to, counts as on it.
TIE = 1e-9

# How far a realization may be from its filter unless the user says otherwise, as a part of the peak.
DEFAULT_TOLERANCE = 1e-8

# Far above what rounding explains, even in a badly conditioned filter. A value this large is really there.
SIGNIFICANT = 1e-6

# Stands in for zero under a logarithm or a division.
TINY = 1e-300

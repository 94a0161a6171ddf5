"""Robert (2009): cluster sizes from the compound Poisson counts of blocks.

`compound_poisson` is the call, `block_counts` and `panjer` its numerics, `intervals` its intervals,
and `variances` its theory.
"""

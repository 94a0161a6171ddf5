"""Robert (2009): cluster sizes from the compound Poisson counts of blocks.

`compound_poisson` is the estimator, from the shares of `block_counts` and the recursion of
`panjer`. `intervals` has its intervals, and `variances` the formulas of its standard errors.
"""

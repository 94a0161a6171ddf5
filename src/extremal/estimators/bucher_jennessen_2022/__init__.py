"""Bücher and Jennessen (2022): cluster sizes from pairs of blocks.

`block_pairs` is the estimator with its standard errors, from the sums of `pair_counts`. `intervals`
has its intervals, and `variances` its limits for a known model.
"""

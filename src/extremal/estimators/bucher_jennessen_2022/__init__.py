"""Bücher and Jennessen (2022): cluster sizes from pairs of blocks.

`block_pairs` is the call, `pair_counts` its numerics, `intervals` its intervals, and `variances`
its theory.
"""

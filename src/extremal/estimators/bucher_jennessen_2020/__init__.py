"""Bücher and Jennessen (2020): the method of moments on block maxima.

`block_moments` is the call, `moments` its numerics, `intervals` its intervals, and `variances` its
theory. `variants` runs many of its options at once.
"""

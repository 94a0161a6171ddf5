"""Bücher and Jennessen (2020): the method of moments on block maxima.

`block_moments` is the call, `moments` the estimate with its standard error, `intervals` its
intervals, and `variances` its limits for a known model. `variants` runs many options at once.
"""

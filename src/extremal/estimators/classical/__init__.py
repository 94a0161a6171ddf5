"""The chapter "Runs, blocks and gaps": the estimators that the five papers compare themselves with.

A file is named after its function, so `intervals` is the estimator of Ferro and Segers. Its
confidence interval is in `ferro_segers_bootstrap`. `cluster_counts` and `gap_likelihood` hold what
two estimators share, and `maxima_variance` the standard error of `maxima_likelihood`.
"""

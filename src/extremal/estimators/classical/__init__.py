"""The chapter "Runs, blocks and gaps": the estimators that the five papers compare themselves with.

A file is named after its function. `cluster_counts` and `gap_likelihood` hold what two share.
"""

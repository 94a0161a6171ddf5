"""Cai, Lin, Schaumburg and Wang (2026): the local dependence estimator.

`local_dependence` is the estimator with its standard error, from the counts of `drops`. `bootstrap`
and `intervals` are its intervals, and `variances` has Theorem 2.2. The heatwaves of Section 4 are
in `extremal.tails`.
"""

"""Cai, Lin, Schaumburg and Wang (2026): the local dependence estimator.

`local_dependence` is the call, `drops` its numerics, `bootstrap` and `intervals` its intervals, and
`variances` its theory. The heatwaves of Section 4 are in `extremal.tails`.
"""

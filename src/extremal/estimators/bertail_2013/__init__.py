"""Bertail, Clémençon and Tressou (2013): estimators from the regeneration cycles of a Markov chain.

`cycles` and `splitting` cut the path. `regenerative` and `hill` are the estimators, `bootstrap` and
`intervals` their intervals, `thresholds` their tuning, and `variances` their theory.
"""

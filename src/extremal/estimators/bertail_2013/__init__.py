"""Bertail, Clémençon and Tressou (2013): estimators from the regeneration cycles of a Markov chain.

`cycles` cuts the path, or `splitting` with its `transition_density`. `regenerative` and `hill` are
the estimators with their standard errors, `thresholds` and `hill_search` their tuning, `bootstrap`
and `intervals` their intervals, and `variances` their limits for a known model.
"""

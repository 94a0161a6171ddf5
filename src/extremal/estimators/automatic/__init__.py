"""The chapter "Choosing an estimator": our rule that needs no tuning.

`extremal_index` is the call, `corrected_runs` its estimator, `tuning` its choice of thresholds and
run length, and `stationarity` its test for a season or a trend.
"""

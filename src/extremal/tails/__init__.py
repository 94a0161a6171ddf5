"""What lies beyond the threshold: the GPD, return levels, heatwaves, and anomalies.

`return_levels` is the call. It counts the years in `record_years`, moves the values in
`covariates`, and fits their tail in `level_fits`, with the choices of `level_tuning`.
`level_concerns` has its doubts, and `level_result` its result. A tail is a `tail_average` of the
fits in `tail_posterior`, a `tail_model` with the profiles of `tail_likelihood`, or a `gev`. `gpd`
is the plain fit, and `gpd_ridge` the search that all use. `event_levels` and `event_result`
fit the same average to durations and total excesses. `heatwave`, `heatwave_bootstrap` and
`two_periods` are Section 4 of Cai et al. (2026), the last with the errors of `period_estimates`.
`anomalies` takes out the curves of `quantile_curves`.
"""

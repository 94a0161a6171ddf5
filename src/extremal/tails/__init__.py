"""What lies beyond the threshold: the GPD, return levels, heatwaves, and anomalies.

`return_levels` is the call, `level_tuning` its choices, and `tail_model` its standard errors and
intervals, from the profiles of `tail_likelihood`. `gpd` is the plain fit, and `gpd_ridge` the
search that both use. `heatwave`, `heatwave_bootstrap` and `two_periods` are Section 4 of Cai et al.
(2026). `anomalies` takes out the curves of `quantile_curves`.
"""

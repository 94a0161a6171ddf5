"""Apparent temperature."""

from typing import Any

import numpy as np


def apparent_temperature(air: Any, dew_point: Any) -> Any:
    r"""How hot it feels, from the air temperature and the dew point, all in degrees Celsius.

    .. math:: -2.653 + 0.994\, T_{\text{air}} + 0.0153\, T_{\text{dew}}^2

    This is the formula in footnote 3 of Cai, Lin, Schaumburg and Wang (2026). It is meant for
    warm weather: the square makes a dew point below zero count as humid. Numbers, lists, arrays and
    pandas Series all work, and NaN stays NaN.

    Parameters
    ----------
    air : array_like
        The air temperature.
    dew_point : array_like
        The dew point.

    Returns
    -------
    float, ndarray or pandas.Series
        The apparent temperature, in the shape of the input.

    See Also
    --------
    extremal.heatwave_probability : The probability of two hot days in a row.

    References
    ----------
    Cai, J.-J., Lin, Y., Schaumburg, J. and Wang, C. (2026). Estimation and inference for the
    persistence of extremely high temperatures. Tinbergen Institute Discussion Paper 2026-002/III.

    Examples
    --------
    >>> round(float(ex.apparent_temperature(30.0, 20.0)), 2)
    33.29
    """
    if np.any(np.greater(air, 70)) or np.any(np.greater(dew_point, 70)):
        raise ValueError("A temperature lies above 70. Convert kelvin or Fahrenheit to Celsius.")
    return -2.653 + np.multiply(0.994, air) + 0.0153 * np.square(np.multiply(1.0, dew_point))

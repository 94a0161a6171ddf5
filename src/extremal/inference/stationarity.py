"""Do the clusters arrive at an even rate? A season or a trend mimics clustering."""

import math

import numpy as np

from extremal.series import Exceedances

_FALSE_ALARMS = 0.001
_TREND_Z = 3.3  # Two-sided, at the same rate of false alarms.
# A wave in the rate whose height is less than this share of the mean hardly moves an estimate.
_LEAST_AMPLITUDE = 0.7
_MOST_BINS = 2**18


def uneven_rate(above: Exceedances, run_length: int) -> str | None:
    """A sentence on the trend or the season in the times of the clusters, if there is one."""
    record, starts = above.record, above.cluster_edges(run_length)[:-1]
    times, stretch = above.times[starts], above.stretch[starts]
    lengths = record.stops - record.starts
    observed_before = (np.cumsum(lengths) - lengths)[stretch] + times - record.starts[stretch]
    drift = (np.mean(observed_before + 0.5) / record.n - 0.5) * math.sqrt(12 * times.size)
    if abs(drift) > _TREND_Z:
        return (
            f"The exceedances show a trend: they grow {'more' if drift > 0 else 'less'} frequent. "
            "Remove the trend, or analyse shorter periods."
        )

    # Fisher's test on the periodogram of the clusters, less what the observed days would give.
    width = math.ceil(record.values.size / _MOST_BINS)
    edges = np.arange(0, record.values.size, width)
    exposure = np.add.reduceat(~np.isnan(record.values), edges, dtype=float)
    surplus = np.bincount(times // width, minlength=edges.size) - exposure * times.size / record.n
    padded = 2 ** math.ceil(math.log2(3 * edges.size))
    amplitudes = 2 * np.abs(np.fft.rfft(surplus, padded)[1:]) / times.size
    peak = int(np.argmax(amplitudes))
    power = times.size * amplitudes[peak] ** 2 / 4
    if amplitudes[peak] < _LEAST_AMPLITUDE or power < math.log(edges.size / _FALSE_ALARMS):
        return None
    period = width * padded / (peak + 1)
    if period > record.values.size / 3:
        return (
            "The exceedances show a slow trend: they crowd into parts of the record. "
            "Remove the trend, or analyse shorter periods."
        )
    return (
        f"The exceedances show a season of about {period:.0f} steps. "
        "Keep the peak of the season only (mark_breaks), or remove the seasonal cycle."
    )

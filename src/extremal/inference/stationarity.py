"""Do the clusters arrive at an even rate? A season or a trend mimics clustering."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from extremal.compiled import compiled_when_worthwhile
from extremal.series import Exceedances, Integers

_FALSE_ALARMS = 0.001
_TREND_Z = 3.3  # Two-sided, at the same rate of false alarms.
# A wave in the rate whose height is less than this share of the mean hardly moves an estimate.
_LEAST_AMPLITUDE = 0.7
_MOST_BINS = 2**18
_SCALLOP = 4 / math.pi**2
_NEIGHBOURS = 60
_NOISE_MARGIN = 1.25  # The median of so many neighbours is this far off by chance.


class Uneven(NamedTuple):
    """A trend, whose `period` is infinite, or a season; and what the exceedances show."""

    period: float
    finding: str

    @property
    def sentence(self) -> str:
        remedy = (
            "Remove the trend with anomalies, or analyse shorter periods."
            if math.isinf(self.period)
            else "Keep the peak of the season only (mark_breaks), or remove it with anomalies."
        )
        return f"The exceedances show {self.finding}. {remedy}"


@compiled_when_worthwhile()
def _add_counts(times: Integers, width: int, bins: NDArray[np.float32]) -> None:
    for time in times:
        bins[time // width] += np.float32(1)


class _Spectrum:
    """The periodogram of the clusters' times, less what the observed days would give.

    It is scaled so that clusters at random times have a mean power of 1.
    """

    def __init__(self, above: Exceedances, run_length: int) -> None:
        self.record = above.record
        self.times = above.times.take(above.cluster_edges(run_length)[:-1])
        self.width = math.ceil(self.record.values.size / _MOST_BINS)
        self.bins = math.ceil(self.record.values.size / self.width)
        self.padded = 2 ** math.ceil(math.log2(2 * self.bins))

    def _amplitudes(self, padded: int) -> NDArray[np.float32]:
        """In single precision, which is faster, and ample for a test."""
        record, surplus = self.record, np.zeros(padded, np.float32)
        exposure: Any = ~np.isnan(record.values) if record.has_breaks or self.width > 1 else 1
        if self.width > 1:
            exposure = np.add.reduceat(exposure, np.arange(0, exposure.size, self.width), dtype=int)
        surplus[: self.bins] = exposure * (-self.times.size / record.n)
        _add_counts(self.times, self.width, surplus)
        return np.abs(scipy.fft.rfft(surplus, overwrite_x=True))

    @cached_property
    def power(self) -> NDArray[np.float32]:
        return np.square(self._amplitudes(self.padded)) / self.times.size

    @property
    def _critical(self) -> float:
        return math.log(self.bins / _FALSE_ALARMS)

    @property
    def _least_power(self) -> float:
        return max(_LEAST_AMPLITUDE**2 * self.times.size / 4, self._critical)

    def is_flat(self) -> bool:
        """A quick look at half of the frequencies. A wave between two keeps 40% of its power."""
        quick = _SCALLOP * self._least_power
        if quick <= math.log(self.bins):
            return False
        amplitudes = self._amplitudes(self.padded // 2)
        return amplitudes.item(amplitudes.argmax()) ** 2 < quick * self.times.size

    def noise(self, at: int) -> float:
        """The power near a frequency. It exceeds 1 if the run length cuts clusters into pieces."""
        reach = round(_NEIGHBOURS * self.padded / self.bins)
        near = self.power[max(at - reach // 2, 1) :][:reach]
        return max(float(np.median(near)) / math.log(2) / _NOISE_MARGIN, 1.0)

    def drift(self) -> float:
        """The z-score of the clusters' mean time, on a clock that stops at each break."""
        record, total = self.record, int(np.add.reduce(self.times))
        if record.has_breaks:
            lengths = record.stops - record.starts
            skipped = record.starts - (np.cumsum(lengths) - lengths)
            total -= int(skipped[record.stops.searchsorted(self.times, side="right")].sum())
        mean = total / self.times.size + 0.5
        z = float(mean / self.record.n - 0.5) * math.sqrt(12 * self.times.size)
        return z / math.sqrt(self.noise(0)) if abs(z) > _TREND_Z else z

    def period(self, at_least: float) -> float | None:
        """That of the strongest wave, if it passes Fisher's test."""
        candidates = self.power[1 : int(self.width * self.padded / at_least) + 1]
        if not candidates.size:
            return None
        peak = int(candidates.argmax()) + 1
        power = self.power[peak]
        if power < self._least_power or power < self._critical * self.noise(peak):
            return None
        return self.width * self.padded / peak


def uneven_rate(above: Exceedances, run_length: int, short_cycle: float) -> Uneven | None:
    """The trend or the season in the times of the clusters, if there is one.

    A period up to `short_cycle`, such as a day or a tide, is named only if there is no longer one.
    """
    spectrum = _Spectrum(above, run_length)
    if abs(drift := spectrum.drift()) > _TREND_Z:
        return Uneven(math.inf, f"a trend: they grow {'more' if drift > 0 else 'less'} frequent")
    if spectrum.is_flat():
        return None
    period = spectrum.period(max(short_cycle, 2)) or spectrum.period(2)
    if period is None:
        return None
    if period > above.record.values.size / 3:
        return Uneven(math.inf, "a slow trend: they crowd into parts of the record")
    return Uneven(period, f"a season of about {period:.0f} steps")

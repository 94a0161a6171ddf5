"""Do the clusters arrive at an even rate? A season or a trend mimics clustering."""

import math
from functools import cached_property
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import scipy
from numpy.typing import NDArray

from extremal.compiled import compiled_when_worthwhile
from extremal.concerns import Concern, concern
from extremal.series import Exceedances, Integers, Record
from extremal.series.steps import DAY

Singles: TypeAlias = NDArray[np.float32]

_ONE_EACH = np.empty(0, np.int64)
_FALSE_ALARMS = 0.001
_TREND_Z = 3.3  # Two-sided, at the same rate of false alarms.
# A wave in the rate whose height is less than this share of the mean hardly moves an estimate.
_LEAST_AMPLITUDE = 0.7
_HARMONICS = 4  # As many as `anomalies` takes out.
_MOST_BINS, _FEW_BINS = 2**18, 256
_BINS_A_CYCLE = 8  # They keep 95% of its power, and let in 2% of that of a faster one.
_SLOW = 3  # A wave that comes fewer times in the record counts as a trend.
_SCALLOP = 4 / math.pi**2
_NEIGHBOURS = 60
_NOISE_MARGIN = 1.25  # The median of so many neighbours is this far off by chance.


class Uneven(NamedTuple):
    """A trend, whose `period` is infinite and which has a `finding`; or a cycle."""

    period: float
    finding: str = ""

    def concern(self, record: Record) -> Concern:
        """Each remedy fits the period and the dates, and has not been tried yet."""
        if math.isinf(self.period):
            remedies = detrending(record), "analyse shorter periods"
            return concern("trend", *remedies, finding=self.finding)
        if (dates := record.dates) is None:
            remedy = "if it is that of the year or the day, give the series its dates"
            return concern("season", remedy, steps=self.period)
        rows, remove = (
            np.ones(record.values.size, bool),
            "" if record.is_anomalies else "remove cycle",
        )
        if _is_harmonic(1 / dates.mean_step(rows), self.period, rows.size):
            return _of_the_day(record, self.period)
        if _is_harmonic(dates.per_year(rows), self.period, rows.size):
            keep = "keep peak" if dates.is_whole_year(record.is_value) else ""
            return concern("season", keep, remove, steps=self.period)
        remedies = "take it out of the series", "keep only its high phase"
        return concern("cycle", *remedies, steps=self.period, cause="which is no season")


def _of_the_day(record: Record, steps: float) -> Concern:
    remove = "" if record.is_anomalies else "remove cycle"
    return concern("cycle", "daily values", remove, steps=steps, cause="that of the day")


def daily_cycle(above: Exceedances, n_clusters: int) -> Concern | None:
    """Do the exceedances keep to one time of day? A season or a long run length can hide that from
    the spectrum of the clusters."""
    dates = above.record.dates
    if dates is None or not 0 < dates.step <= DAY / 2:
        return None
    turns = 2 * np.pi / DAY * (dates.ticks[above.times] % DAY)
    height = 2 * abs(np.exp(1j * turns).mean())
    # Rayleigh's test, with the clusters as the independent trials.
    if height < _LEAST_AMPLITUDE or n_clusters * height**2 / 4 < -math.log(_FALSE_ALARMS):
        return None
    # Values that were taken only by day crowd as much.
    ticks = dates.ticks[above.record.is_value][:_MOST_BINS]
    is_own = (
        2 * abs(np.exp(2j * np.pi / DAY * (ticks % DAY)).mean()) < height - _LEAST_AMPLITUDE / 2
    )
    return _of_the_day(above.record, DAY / dates.step) if is_own else None


def detrending(record: Record) -> str:
    """The remedy for a trend, unless it has been tried."""
    if record.is_anomalies:
        return ""
    return "remove trend" if record.dates else "remove undated trend"


def _is_harmonic(cycle: float, period: float, size: int) -> bool:
    """Whether a whole cycle holds a few periods, as closely as `size` steps can tell."""
    count = round(cycle / period)
    return 1 <= count <= _HARMONICS and abs(cycle / period - count) < max(0.1, cycle / size)


@compiled_when_worthwhile()
def _fill_surplus(
    times: Integers, width: int, exposure: Integers, rate: float, bins: int, surplus: Singles
) -> None:
    """The clusters in each bin, less the `rate` times its values. With no `exposure` it has one."""
    if exposure.size:
        for i in range(bins):
            surplus[i] = -rate * exposure[i]
    else:
        for i in range(bins):
            surplus[i] = -rate
    for time in times:
        surplus[time // width] += np.float32(1)


@compiled_when_worthwhile()
def _square_moduli(packed: Singles, limit: float, squares: Singles) -> int:
    """Those of a packed real Fourier transform. Return how many of them reach the `limit`."""
    squares[0], squares[-1] = packed[0] * packed[0], packed[-1] * packed[-1]
    inner, pairs, n_high, least = squares[1:-1], packed[1:], 0, np.float32(limit)
    for i in range(inner.size):
        inner[i] = pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]
    for i in range(squares.size):
        n_high += squares[i] >= least
    return n_high


class _Spectrum:
    """The periodogram of the clusters' times, less what the observed days would give.

    It is scaled so that clusters at random times have a mean power of 1.
    """

    def __init__(self, above: Exceedances, run_length: int, width: int = 1) -> None:
        self.record = above.record
        self.times = above.times.take(above.cluster_edges(run_length)[:-1])
        self.width = width * math.ceil(self.record.values.size / _MOST_BINS)
        self.bins = math.ceil(self.record.values.size / self.width)
        self.padded = 2 ** math.ceil(math.log2(2 * self.bins))

    def _squares(self, padded: int, limit: float = 0.0) -> tuple[Singles, int]:
        """In single precision and FFTPACK's layout, which are faster, and ample for a test."""
        record, exposure = self.record, _ONE_EACH
        if self.width > 1:
            edges = np.minimum(self.width * np.arange(self.bins + 1), record.values.size)
            exposure = np.diff(record.count_before(edges))
        elif record.has_breaks:
            exposure = record.is_value.astype(np.int64)
        surplus, squares = np.zeros(padded, np.float32), np.empty(padded // 2 + 1, np.float32)
        rate = self.times.size / record.n
        _fill_surplus(self.times, self.width, exposure, rate, self.bins, surplus)
        packed = cast(Singles, scipy.fftpack.rfft(surplus, overwrite_x=True))
        return squares, _square_moduli(packed, limit, squares)

    @cached_property
    def power(self) -> Singles:
        return self._squares(self.padded)[0] / np.float32(self.times.size)

    @property
    def _critical(self) -> float:
        return math.log(self.bins / _FALSE_ALARMS)

    @property
    def _least_power(self) -> float:
        return max(_LEAST_AMPLITUDE**2 * self.times.size / 4, self._critical)

    def is_flat(self) -> bool:
        """A quick look at half of the frequencies. A wave between two keeps 40% of its power."""
        quick = _SCALLOP * self._least_power
        limit = quick * self.times.size
        return quick > math.log(self.bins) and not self._squares(self.padded // 2, limit)[1]

    def noise(self, at: int) -> float:
        """The power near a frequency. It exceeds 1 if the run length cuts clusters into pieces."""
        reach = round(_NEIGHBOURS * self.padded / self.bins)
        near = self.power[max(at - reach // 2, 1) :][:reach]
        return max(float(np.median(near)) / math.log(2) / _NOISE_MARGIN, 1.0)

    def drift(self) -> float:
        """The z-score of the clusters' mean time, on a clock that stops at each break."""
        mean = sum(self.record.count_before(self.times).tolist()) / self.times.size + 0.5
        return (mean / self.record.n - 0.5) * math.sqrt(12 * self.times.size)

    def may_have_slow_wave(self) -> bool:
        slow = self.power[: math.ceil(_SLOW * self.padded / self.bins) + 2]
        return bool(slow.max() >= _SCALLOP * self._least_power)

    def period(self, at_least: float, margin: float = 1.0) -> float | None:
        """That of the strongest wave, if it passes Fisher's test by the factor `margin`."""
        candidates = self.power[1 : int(self.width * self.padded / at_least) + 1]
        if not candidates.size:
            return None
        peak = int(candidates.argmax()) + 1
        power = self.power[peak] / margin
        if power < self._least_power or power < self._critical * self.noise(peak):
            return None
        return self.width * self.padded / peak


def uneven_rate(above: Exceedances, run_length: int, short_cycle: float) -> Uneven | None:
    """The trend or the season in the times of the clusters, if there is one.

    A period up to `short_cycle`, such as a day or a tide, is named only if there is no longer one.
    """
    spectrum = _Spectrum(above, run_length)
    if abs(drift := spectrum.drift()) > _TREND_Z and drift**2 > _TREND_Z**2 * spectrum.noise(0):
        return Uneven(math.inf, f"a trend: they grow {'more' if drift > 0 else 'less'} frequent")
    if spectrum.is_flat():
        return None
    period = None
    # Wider bins are enough for a season that is beyond doubt. Doubling them keeps the frequencies.
    if (doublings := math.floor(math.log2(short_cycle / spectrum.width / _BINS_A_CYCLE))) > 0:
        period = _Spectrum(above, run_length, 2**doublings).period(short_cycle, margin=2)
    period = period or spectrum.period(max(short_cycle, 2)) or spectrum.period(2)
    if period is None:
        return None
    if period > above.record.values.size / _SLOW:
        return Uneven(math.inf, "a slow trend: they crowd into parts of the record")
    return Uneven(period)


def trend_in_rate(above: Exceedances, run_length: int) -> Uneven | None:
    """`uneven_rate`, if it is a trend. A few wide bins show that most records have none."""
    width = max(min(above.record.values.size, _MOST_BINS) // _FEW_BINS, 1)
    coarse = _Spectrum(above, run_length, width)
    if abs(coarse.drift()) <= _TREND_Z and not coarse.may_have_slow_wave():
        return None
    uneven = uneven_rate(above, run_length, 2)
    return uneven if uneven and math.isinf(uneven.period) else None

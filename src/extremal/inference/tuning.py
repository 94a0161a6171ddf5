"""The thresholds and the run length that suit a series, whether its clusters are short or long.

The constants come from a study of the design models in `studies.trial_models`.
"""

import bisect
import math
import operator
from typing import NamedTuple

from extremal.estimators.intervals import intervals_theta
from extremal.estimators.quiet_runs import QuietRuns
from extremal.inference.stationarity import Uneven, uneven_rate
from extremal.series import Exceedances, Record, find_exceedances

_CLEAR_Z = 3.5  # The z-score at which a range of gaps is too common for chance.
_SHORT = 0.5  # With a theta above this, the clusters count as short.
_MOST_RAGGED = 4


class Tuning(NamedTuple):
    """`levels` run from the highest threshold down. Ties or a short series may leave only one.

    The clusters are `stretch` times as long as short ones. The search for the run length began at
    `start`, and has `settled` if it came to an end.
    """

    levels: list[QuietRuns]
    run_length: int
    start: int
    stretch: float
    settled: bool
    uneven: Uneven | None
    searched: bool


class _Levels:
    """The exceedances of a record by their number, each set found once."""

    def __init__(self, record: Record) -> None:
        self._record = record
        record.top(max(round(4 * _middle_count(record.n, 1)), 1))  # These serve most thresholds.
        self._found: dict[int, Exceedances] = {}

    def above(self, count: float) -> Exceedances:
        k = min(max(round(count), 2), self._record.n - 1)
        if k not in self._found:
            above = Exceedances(self._record, self._record.largest(k + 1))
            # With too few, the threshold rule says why.
            self._found[k] = above if above.count >= 2 else find_exceedances(self._record, k=k)
        return self._found[k]

    def around(self, middle: float, longest: int) -> list[QuietRuns]:
        levels = []
        for share in (0.5, 1, 2):
            try:
                levels.append(QuietRuns.of(self.above(share * middle), longest))
            except ValueError:
                if share == 2:
                    raise
        return levels


def _middle_count(n: int, stretch: float) -> float:
    return min(math.sqrt(5 * n * stretch), n / 10)


def _search(level: QuietRuns, start: int) -> tuple[int, bool]:
    """Double the run length past each range of gaps that is too common; say if that ends."""
    chosen, settled, trial = start, True, start
    longest = min(level.ends.size - 1, level.above.record.typical_stretch // 4)
    while 2 * trial <= longest and level.empty.item(2 * trial) > 0.25:
        excess, z = level.excess(trial)
        if math.isnan(z):
            break
        settled = not (z > _CLEAR_Z and excess > 0.03 * level.above.count * level.ends.item(trial))
        chosen, trial = chosen if settled else 2 * trial, 2 * trial
    return chosen, settled


def _for_pauses(level: QuietRuns, run_length: int) -> int:
    """Clusters that pause often also pause for long, too seldom for the search to notice."""
    ratio = level.theta(max(run_length // 4, 1)) / level.theta(run_length)
    return round(run_length * min(ratio**3, _MOST_RAGGED)) if ratio > 1 else run_length


def choose_tuning(record: Record) -> Tuning:
    """Treat clusters s times as long as those of a series s times as short, played slowly."""
    n, levels = record.n, _Levels(record)
    base, short_cycle = 2.7 * (n / 2000) ** 0.25, math.sqrt(n) / 2
    least = max(round(base), 1)
    low = levels.above(2 * _middle_count(n, 1))
    uneven = uneven_rate(low, least, short_cycle)
    # Under a season or a trend all short gaps are too common, and a search would swallow seasons.
    searched = uneven is None or uneven.period <= short_cycle
    if searched:
        pilot = intervals_theta(levels.above(4 * _middle_count(n, 1)).closed_up().gaps)
    else:
        pilot = QuietRuns.of(low, least).theta(least)
    stretch = _SHORT / pilot if pilot < _SHORT else 1.0
    longest = max(min(4 * math.isqrt(round(n * stretch)), n // 4), least)
    chosen = levels.around(_middle_count(n, stretch), longest)

    # `empty` falls, so this is the last run length that passes quietly one time in four.
    quiet = bisect.bisect_left(chosen[-1].empty.data, -0.25, key=operator.neg) - 1

    def within_reach(run_length: float) -> int:
        """Cut a run length to one that the stretches hold, and that often passes quietly."""
        return max(min(round(run_length), record.typical_stretch // 4, quiet), least)

    start = within_reach(base * stretch ** (0.5 if searched else 1))
    run_length, settled = start, True
    if searched:
        start = within_reach(max(_for_pauses(chosen[-1], start), uneven.period if uneven else 0))
        run_length, settled = _search(chosen[len(chosen) // 2], start)
    return Tuning(chosen, run_length, start, stretch, settled, uneven, searched)

"""The thresholds and the run length that suit a series, whether its clusters are short or long.

No theorem gives these constants. They were tuned by simulation: on `studies.trial_models.DESIGN`,
and on long clusters with theta from 0.01 to 0.15. "Choosing an estimator" tests them on others.
"""

import bisect
import math
import operator
from typing import NamedTuple

from extremal.estimators.automatic.corrected_runs import CorrectedRuns
from extremal.estimators.automatic.stationarity import Uneven, uneven_rate
from extremal.estimators.classical.intervals import intervals_theta
from extremal.series import Exceedances, Record, find_exceedances

# The middle threshold leaves sqrt(5 n) exceedances of short clusters. Fewer are too noisy, and more
# are biased, since weak clustering fades as the threshold rises.
_COUNT_FACTOR = 5
_ONE_IN = 10  # And at most one value in so many.
# The run length starts at 2.7 for the 2000 values of the shorter design series. It grows as the
# fourth root of n, since exceedances that are rarer meet less often by chance.
_RUN_LENGTH, _AT_SIZE, _GROWTH = 2.7, 2000, 0.25
# If a quarter of the run length gives a theta so many times higher, the clusters pause. The run
# length is then multiplied by the cube of that ratio: little for noise, and the full 4 from 1.6 on.
_PAUSE_POWER, _MOST_FOR_PAUSES = 3, 4
_SHORT = 0.5  # With a theta above this, the clusters count as short.
# A range of inter-exceedance times is too common for chance at this z-score, which allows for the
# several ranges tried, if it also holds this share of the clusters.
_CLEAR_Z, _MATERIAL_SHARE = 3.5, 0.03
_OFTEN_QUIET = 0.25  # If fewer windows of a run length are quiet, few values are left to count.
_FAR_TOO_SHORT = 1.5


class Tuning(NamedTuple):
    """The `runs` go from the highest threshold down. Ties or a short series may leave only one.

    The clusters are `time_scale` times as long as short ones. The search for the run length began
    at `start`, and has `settled` if it came to an end. It `is_cut` if the stretches are far too
    short for the run length that the clusters call for.
    """

    runs: list[CorrectedRuns]
    run_length: int
    start: int
    time_scale: float
    settled: bool
    uneven: Uneven | None
    searched: bool
    is_cut: bool = False


class _Thresholds:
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

    def keep(self, above: Exceedances) -> int:
        """Let a threshold that was given stand for its count."""
        self._found[above.count] = above
        return above.count

    def around(self, middle: float, longest: int) -> list[CorrectedRuns]:
        runs = []
        for share in (0.5, 1, 2):
            try:
                runs.append(CorrectedRuns.of(self.above(share * middle), longest))
            except ValueError:
                if share == 2:
                    raise
        return runs


def _middle_count(n: int, time_scale: float) -> float:
    return min(math.sqrt(_COUNT_FACTOR * n * time_scale), n / _ONE_IN)


def _search(runs: CorrectedRuns, start: int) -> tuple[int, bool]:
    """Double the run length past each range of times that is too common; say if that ends."""
    chosen, settled, trial = start, True, start
    longest = min(runs.ends.size - 1, runs.above.record.typical_stretch // 4)
    while 2 * trial <= longest and runs.empty.item(2 * trial) > _OFTEN_QUIET:
        excess, z = runs.excess(trial)
        if math.isnan(z):
            break
        settled = not (
            z > _CLEAR_Z and excess > _MATERIAL_SHARE * runs.above.count * runs.ends.item(trial)
        )
        chosen, trial = chosen if settled else 2 * trial, 2 * trial
    return chosen, settled


def _for_pauses(runs: CorrectedRuns, run_length: int) -> int:
    """Clusters that pause often also pause for long, too seldom for the search to notice."""
    ratio = runs.theta(max(run_length // 4, 1)) / runs.theta(run_length)
    return (
        round(run_length * min(ratio**_PAUSE_POWER, _MOST_FOR_PAUSES)) if ratio > 1 else run_length
    )


def choose_tuning(
    record: Record, run_length: int | None = None, middle: Exceedances | None = None
) -> Tuning:
    """Treat clusters s times as long as those of a series s times as short, played slowly.

    The run length, and the exceedances of the `middle` threshold, may be given.
    """
    n, thresholds = record.n, _Thresholds(record)
    base, short_cycle = _RUN_LENGTH * (n / _AT_SIZE) ** _GROWTH, math.sqrt(n) / 2
    least = max(round(base), 1)
    low = thresholds.above(2 * _middle_count(n, 1))
    uneven = uneven_rate(low, least, short_cycle)
    # Under a season or a trend all short times are too common, and a search would swallow seasons.
    searched = uneven is None or uneven.period <= short_cycle
    if searched:
        pilot = intervals_theta(thresholds.above(4 * _middle_count(n, 1)).closed_up().inter_times)
    else:
        pilot = CorrectedRuns.of(low, least).theta(least)
    time_scale = _SHORT / pilot if pilot < _SHORT else 1.0
    longest = max(min(4 * math.isqrt(round(n * time_scale)), n // 4), least)
    count = thresholds.keep(middle) if middle else _middle_count(n, time_scale)
    chosen = thresholds.around(count, max(longest, run_length or 0))
    if run_length is not None:
        return Tuning(chosen, run_length, run_length, time_scale, True, uneven, searched)

    # `empty` falls, so this is the last run length that often passes quietly.
    quiet = bisect.bisect_left(chosen[-1].empty.data, -_OFTEN_QUIET, key=operator.neg) - 1

    def within_reach(run_length: float) -> int:
        """Cut a run length to one that the stretches hold, and that often passes quietly."""
        return max(min(round(run_length), record.typical_stretch // 4, quiet), least)

    start = within_reach(wanted := base * time_scale ** (0.5 if searched else 1))
    run_length, settled = start, True
    if searched:
        for_pauses = max(_for_pauses(chosen[-1], start), uneven.period if uneven else 0)
        start, wanted = within_reach(for_pauses), max(wanted, for_pauses)
        run_length, settled = _search(chosen[len(chosen) // 2], start)
    is_cut = record.typical_stretch // 4 <= run_length < min(wanted, quiet) / _FAR_TOO_SHORT
    return Tuning(chosen, run_length, start, time_scale, settled, uneven, searched, is_cut)

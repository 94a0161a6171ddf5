"""The studies of "How long and how large"."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from extremal.concerns import collected_warnings
from extremal.estimators.bucher_jennessen_2022.block_pairs import block_pairs
from extremal.estimators.classical.decluster import Events
from extremal.estimators.robert_2009.compound_poisson import compound_poisson
from extremal.resampling.confidence import interval
from extremal.series import Exceedances, Floats, Integers, Record, as_record
from extremal.studies import event_sites
from extremal.studies.designs import designed
from extremal.studies.event_sites import EventSite
from extremal.studies.level_trials import l_moment_level
from extremal.studies.runner import scaled, simulate
from extremal.tails.event_levels import MEASURES, event_level
from extremal.tails.two_periods import Seasons, Years

_CENTURIES = 200
_BLOCK, _GROUPS = 23, 8  # A quarter of a summer; the groups of years of a jackknife.
FROM_SIZES = ("geometric", "block counts", "block pairs")
EARLY, LATE = (1940, 1974), (1991, 2025)


def _events(site: EventSite, x: pd.Series) -> tuple[Events, Integers]:
    """With the number of each row's year."""
    record = as_record(x).negated() if site.lower_tail else as_record(x)
    assert record.dates
    above = Exceedances(record, record.sign * site.threshold)
    return Events(above, site.run_length), record.dates.years - record.dates.years[0]


def _largest(site: EventSite, x: pd.Series) -> Floats:
    """Each year's (columns) largest event by each measure (rows)."""
    events, years = _events(site, x)
    largest = np.zeros((len(MEASURES), years[-1] + 1))
    for row, measure in zip(largest, MEASURES, strict=True):
        np.maximum.at(row, years[events.start], getattr(events, measure))
    return largest


def _century(site: EventSite, rng: np.random.Generator) -> Floats:
    largest = _largest(site, site.sample(100, rng=rng))
    largest[0] += rng.random(100)  # As in `event_level`, d days stand for d to d + 1.
    return largest


def _level_fits(site: EventSite, period: float, rng: np.random.Generator) -> list[list[float]]:
    x, rows = site.sample(rng=rng), []
    for measure, largest in zip(MEASURES, _largest(site, x), strict=True):
        fit = event_level(x, measure=measure, period=period, **site.definition)
        plain = l_moment_level(largest + (measure == "duration") / 2, period)
        rows.append([fit.level, plain, *fit.confidence_interval()])
    return rows


@designed({"sites": event_sites.HELD_OUT, "period": 100, "replications": 100})
def levels(
    sites: Mapping[str, EventSite], *, period: float, replications: int, seed: int
) -> pd.DataFrame:
    """A row for each site and measure: the `truth`, the median `bias` and the mean absolute `error`
    of the level's logarithm, that of `l_moments`, the `coverage`, and the interval's `high_to_low`.
    """
    tables = []
    for name, site in sites.items():
        years = simulate(
            partial(_century, site), scaled(_CENTURIES), seed=seed, label=f"{name}: truth"
        )
        truth = np.quantile(years, 1 - 1 / period, axis=(0, 2))
        runs = simulate(partial(_level_fits, site, period), replications, seed=seed, label=name)
        level, plain, low, high = np.moveaxis(np.log(runs / truth[:, None]), -1, 0)
        columns = {
            "truth": truth,
            "bias": np.median(level, axis=0),
            "error": np.abs(level).mean(axis=0),
            "l_moments": np.abs(plain).mean(axis=0),
            "coverage": np.mean((low <= 0) & (high >= 0), axis=0),
            "high_to_low": np.exp(np.median(high - low, axis=0)),
        }
        tables.append(pd.DataFrame({"site": name, "measure": MEASURES} | columns))
    return pd.concat(tables, ignore_index=True)


def _rates_from_sizes(record: Record, threshold: float, years: float, days: Integers) -> Floats:
    """Hot days a year, times theta, times the share of the clusters with at least so many."""
    above, most = Exceedances(record, threshold), int(days.max())
    theta = above.cluster_sizes(1).size / above.count
    shares = [theta * (1 - theta) ** (days - 1)]
    for fit in (
        compound_poisson(
            record, block_size=_BLOCK, tau=_BLOCK * above.count / record.n, max_size=most
        ),
        block_pairs(record, block_size=_BLOCK, max_size=most),
    ):
        shares.append(fit.theta * (1 - np.append(0, fit.probabilities.cumsum())[days - 1]))
    return above.count / years * np.array(shares)


def _rate_fits(site: EventSite, days: Integers, rng: np.random.Generator) -> Floats:
    """The rate and its two ends, for each method and each number of days."""
    events, years = _events(site, x := site.sample(rng=rng))
    values, groups = events.above.record.values, years * _GROUPS // site.years
    rates = partial(_rates_from_sizes, threshold=events.above.threshold, days=days)
    whole = rates(Record.of(values), years=site.years)
    rest = site.years * (1 - 1 / _GROUPS)
    left = [rates(Record.of(values[groups != group]), years=rest) for group in range(_GROUPS)]
    errors = np.std(left, axis=0) * math.sqrt(_GROUPS - 1)
    found = [
        [rate, *interval(method, rate, 0.95, standard_error=error, degrees=_GROUPS - 1)]
        for method, rate, error in zip(("log", "normal", "normal"), whole, errors, strict=True)
    ]
    counts = np.count_nonzero(events.duration[:, None] >= days, axis=0)
    orders = counts + np.array([[1e-9], [1]])
    ends = scipy.special.gammaincinv(orders, np.array([[0.025], [0.975]]))
    found.append([counts / site.years, *ends / site.years])
    fit = event_level(x, **site.definition)
    periods = np.array([[each, each.high, each.low] for each in map(fit.return_period, days)])
    return np.maximum(np.array([*found, -np.log1p(-1 / periods.T)]), 0)


def _true_rates(site: EventSite, days: Integers, rng: np.random.Generator) -> Floats:
    events, _ = _events(site, site.sample(100, rng=rng))
    return np.count_nonzero(events.duration[:, None] >= days, axis=0) / 100


@designed({"sites": event_sites.SUMMERS, "days": (5, 10), "replications": 100})
def rates(
    sites: Mapping[str, EventSite], *, days: Sequence[int], replications: int, seed: int
) -> pd.DataFrame:
    """How many events a year last at least so many `days`: the `truth`, and for each method its
    `mean` and its root mean square `error`, both over the truth, and its `coverage`.

    The intervals of the methods `FROM_SIZES` are a jackknife's, and that of the count is Poisson's.
    """
    tables, lengths = [], np.array(days)
    for name, site in sites.items():
        task = partial(_true_rates, site, lengths)
        truth = simulate(task, scaled(3 * _CENTURIES), seed=seed, label=f"{name}: truth").mean(
            axis=0
        )
        runs = simulate(partial(_rate_fits, site, lengths), replications, seed=seed, label=name)
        for method, found in zip(
            (*FROM_SIZES, "count", "event_level"), runs.swapaxes(0, 1), strict=True
        ):
            rate, low, high = (found / np.where(truth > 0, truth, np.nan)).swapaxes(0, 1)
            columns = {
                "mean": rate.mean(axis=0),
                "error": np.sqrt(np.mean((rate - 1) ** 2, axis=0)),
                "coverage": np.mean((low <= 1) & (high >= 1), axis=0),
            }
            labels = {"site": name, "days": lengths, "truth": truth, "method": method}
            tables.append(pd.DataFrame(labels | columns))
    return pd.concat(tables, ignore_index=True)


@designed({"summers": (2003, 2022), "quantile": 0.9, "early": EARLY, "late": LATE})
def longest_heatwaves(
    stations: pd.DataFrame,
    *,
    summers: Sequence[int] = (2003, 2022),
    quantile: float = 0.9,
    early: Years = EARLY,
    late: Years = LATE,
) -> pd.DataFrame:
    """The longest run of `days` above a `quantile` of each station's record in some summers, and
    its return period in each `climate`. `seen` is the longest run of that climate's years."""
    rows: list[dict[str, Any]] = []
    for city, series in stations.items():
        seasons = Seasons.of(series)
        threshold = float(seasons.series.quantile(quantile))
        with collected_warnings():
            events = event_level(seasons.series, threshold=threshold).events
            fits = {
                name: event_level(seasons.period(years), threshold=threshold)
                for name, years in (("early", early), ("late", late))
            }
        longest = events.groupby(events["start"].dt.year)["duration"].max()
        for summer in summers:
            for climate, fit in fits.items():
                period = fit.return_period(days := longest.get(summer, 0))
                rows.append(
                    {"city": city, "threshold": threshold, "summer": summer, "days": days}
                    | {"climate": climate, "period": float(period)}
                    | period.confidence_interval()._asdict()
                    | {"seen": fit.events["duration"].max()}
                    | {"trend": any(each.kind == "level under trend" for each in fit.concerns)}
                )
    return pd.DataFrame(rows)

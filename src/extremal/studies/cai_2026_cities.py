"""The nine-city temperature study of Cai, Lin, Schaumburg and Wang (2026)."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any

import joblib
import numpy as np
import pandas as pd

from extremal.concerns import collected_warnings, warn
from extremal.data import DataUnavailableError, clemson, nine_cities
from extremal.data.cities import CITIES
from extremal.estimators.cai_2026.drops import drop_counts
from extremal.estimators.cai_2026.intervals import theta_replicates
from extremal.estimators.cai_2026.local_dependence import local_dependence
from extremal.parallel import chosen_workers
from extremal.progress import progress
from extremal.resampling.confidence import interval
from extremal.series import Floats, as_record, find_exceedances
from extremal.studies.cai_2026_periods import as_in_the_paper
from extremal.studies.cai_convention import AuthorsFit
from extremal.studies.designs import MARKS, Departure
from extremal.studies.scorecard import score
from extremal.studies.tidy import stack
from extremal.tails.heatwave import heatwave_probability
from extremal.tails.two_periods import MAX_WINDOW, Seasons, Years, period_name, top, two_periods

PAPER = "cai_2026"
Rows = list[dict[str, Any]]
Stations = Mapping[Any, pd.Series] | pd.DataFrame
NO_STATSMODELS = (
    "The Dickey–Fuller tests were left out, because they need statsmodels, from the extra `book`. "
    "Run: pip install statsmodels"
)


@dataclass(frozen=True)
class Design:
    """The paper's choices, and the other periods that we try."""

    early: Years = (1940, 1974)
    late: Years = (1991, 2025)
    fraction: float = 0.05
    level_quantile: float = 0.97
    confidence_level: float = 0.9
    n_resamples: int = 999
    seed: int = 2026
    table_fractions: tuple[float, ...] = (0.03, 0.05, 0.07)
    scan_fractions: tuple[float, ...] = (0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08)
    other_periods: tuple[tuple[Years, Years], ...] = field(
        default=(
            ((1940, 1982), (1983, 2025)),
            ((1940, 1959), (2006, 2025)),
            ((1961, 1990), (1996, 2025)),
        )
    )


CLEMSON = Design((1930, 1964), (1986, 2020), other_periods=(((1930, 1975), (1976, 2020)),))


def _are_the_nine_cities(stations: Stations) -> bool:
    try:
        return set(stations) == set(CITIES) and all(
            series.equals(stations[name]) for name, series in nine_cities().items()
        )
    except DataUnavailableError:
        return False


def _is_clemson(stations: Stations) -> bool:
    return list(stations) == ["Clemson"] and clemson().equals(stations["Clemson"])


def departure(design: Design, stations: Stations | None = None) -> Departure:
    """How a study differs from the paper's, or from ours at Clemson. None is the nine cities."""

    def original(design: Design, are_its_stations: Any) -> dict[str, Any]:
        settings = {name: value for name, value in asdict(design).items() if name != "seed"}
        return settings | {"stations": are_its_stations}

    given = asdict(design) | {"stations": stations}
    if stations is not None and _is_clemson(stations):
        return Departure.between(given, original(CLEMSON, _is_clemson))
    return Departure.between(
        given, original(Design(), lambda s: s is None or _are_the_nine_cities(s))
    )


def _lags_by_aic(values: Floats, trend: bool) -> int:
    """The lags that `adfuller` would choose. It fits each regression; one QR holds them all."""
    fixed = 2 + trend  # The lagged value, a constant, and perhaps the time.
    most = min(math.ceil(12 * (values.size / 100) ** 0.25), values.size // 2 - fixed)
    changes = np.lib.stride_tricks.sliding_window_view(np.diff(values), most + 1)[:, ::-1]
    polynomial = np.vander(np.arange(len(changes)), fixed - 1)
    table = np.column_stack((values[most:-1], polynomial, changes[:, 1:], changes[:, 0]))
    triangle = np.asarray(np.linalg.qr(table, mode="r"))
    unexplained = np.cumsum(triangle[::-1, -1] ** 2)[::-1][fixed:]
    return int(np.argmin(len(changes) * np.log(unexplained) + 2 * np.arange(unexplained.size)))


def _stationarity(values: pd.Series) -> Rows:
    if find_spec("statsmodels") is None:
        return [{"trend": trend, "statistic": np.nan, "pvalue": np.nan} for trend in (False, True)]
    from statsmodels.tsa.stattools import adfuller

    # The test needs an unbroken series; closing up a few missing days does not move it.
    unbroken, rows = values.dropna().to_numpy(), []
    for trend, regression in ((False, "c"), (True, "ct")):
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            test = adfuller(unbroken, _lags_by_aic(unbroken, trend), regression, autolag=None)
        rows.append({"trend": trend, "statistic": test[0], "pvalue": test[1]})
    return rows


def _summers(values: pd.Series, design: Design) -> Rows:
    threshold = values.quantile(1 - design.fraction)
    days = (values > threshold).groupby(pd.DatetimeIndex(values.index).year).sum()
    return [{"year": year, "days": count, "threshold": threshold} for year, count in days.items()]


def _drops(values: pd.Series, design: Design) -> Rows:
    record, rows = as_record(values.to_numpy()), []
    first, last = (top(values, f) for f in (min(design.scan_fractions), max(design.scan_fractions)))
    for k in range(first + 1, last + 1, 6):
        above = find_exceedances(record, k=k)
        drops = {
            f"s = {s}": count / above.count for s, count in enumerate(drop_counts(above, 4), 1)
        }
        rows.append({"fraction": k / record.n, "bound": above.count**-0.5, **drops})
    return rows


def _estimates(values: pd.Series, design: Design) -> Rows:
    rows = []
    for fraction in design.table_fractions:
        k = top(values, fraction)
        fits: dict[str, Any] = {
            "equation": local_dependence(values.to_numpy(), k=k, max_window=MAX_WINDOW)
        }
        if not values.hasnans:
            fits["authors"] = AuthorsFit.of(as_record(values), k, MAX_WINDOW)
        rows += [
            {"fraction": fraction, "convention": name, "theta": fit.theta}
            | {"threshold": fit.threshold, "window": fit.window}
            for name, fit in fits.items()
        ]
    return rows


def _scan(values: pd.Series, design: Design, rng: np.random.Generator) -> Rows:
    record, rows = as_record(values.to_numpy()), []
    for fraction in design.scan_fractions:
        fit = local_dependence(record, k=top(values, fraction), max_window=MAX_WINDOW)
        replicates = theta_replicates(fit, design.n_resamples, rng)
        ends = interval("basic", fit.theta, design.confidence_level, replicates=replicates).clip(
            0, 1
        )
        rows.append({"fraction": fraction, "theta": fit.theta, "low": ends[0], "high": ends[1]})
    return rows


def _tails(values: pd.Series, design: Design, whole: pd.Series) -> Rows:
    k, rows = top(values, design.fraction), []
    authors = np.nan if values.hasnans else AuthorsFit.of(as_record(values), k, MAX_WINDOW).theta
    for quantile in (design.level_quantile, 0.999):
        fit = heatwave_probability(
            values.to_numpy(), level=float(whole.quantile(quantile)), k=k, max_window=MAX_WINDOW
        )
        rows.append(
            {"quantile": quantile, "level": fit.level, "marginal": fit.marginal}
            | {"probability": fit.probability, "empirical": fit.empirical, "theta": fit.theta}
            | {"authors_probability": fit.marginal * (1 - authors), "authors_theta": authors}
            | {"shape": fit.tail.shape, "scale": fit.tail.scale, "threshold": fit.tail.threshold}
        )
    return rows


def analyse_station(series: pd.Series, design: Design) -> dict[str, pd.DataFrame]:
    """Every table of the study for one dated series, with the summers joined as in the paper.

    "joined" has the paper's intervals. "broken" and "other_periods" are those of `two_periods`.
    """
    seasons, rng = Seasons.of(series, join=True), np.random.default_rng(design.seed)
    periods = {period_name(years): seasons.period(years) for years in (design.early, design.late)}
    by_period: dict[str, Any] = {
        "stationarity": _stationarity,
        "summers": partial(_summers, design=design),
        "drops": partial(_drops, design=design),
        "estimates": partial(_estimates, design=design),
        "scan": partial(_scan, design=design, rng=rng),
        "tails": partial(_tails, design=design, whole=seasons.series),
    }
    tables = {
        name: stack(
            {period: pd.DataFrame(rows(values)) for period, values in periods.items()}, "period"
        )
        for name, rows in by_period.items()
    }
    settings: dict[str, Any] = {
        name: getattr(design, name)
        for name in ("fraction", "level_quantile", "confidence_level", "n_resamples")
    }
    # A seed of its own gives each comparison the numbers of `extremal compare`.
    compare: Any = partial(two_periods, series, rng=design.seed, **settings)
    tables["joined"] = as_in_the_paper(series, design.early, design.late, rng=rng, **settings)
    tables["broken"] = compare(design.early, design.late)
    others = {" and ".join(map(period_name, pair)): compare(*pair) for pair in design.other_periods}
    none = tables["broken"].iloc[:0].assign(periods="")
    tables["other_periods"] = stack(others, "periods") if others else none
    return tables


def _with_doubts(
    name: Any, series: pd.Series, design: Design
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """A worker's warnings would not reach the reader, so they travel with its tables."""
    with collected_warnings() as concerns:
        try:
            tables = analyse_station(series, design)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
    return tables, [f"{name}: {each}" for each in concerns]


def _each_station(
    named: Mapping[Any, pd.Series], design: Design
) -> Iterator[tuple[dict[str, pd.DataFrame], list[str]]]:
    jobs = (joblib.delayed(_with_doubts)(name, series, design) for name, series in named.items())
    with progress("Stations", len(named), 0) as bar:
        workers = (chosen_workers() or -1) if len(named) > 1 else 1
        for result in joblib.Parallel(workers, return_as="generator")(jobs):
            bar.update()
            yield result


def analyse(stations: Stations, design: Design) -> dict[str, pd.DataFrame]:
    """`analyse_station` for each station, in parallel, with its name in the column `city`."""
    named, changes = dict(stations.items()), departure(design, stations)
    changes.announce()
    results, doubts = zip(*_each_station(named, design), strict=True)
    for doubt in dict.fromkeys(doubt for station in doubts for doubt in station):
        warn(doubt)
    if find_spec("statsmodels") is None:
        warn(NO_STATSMODELS)
    tables = {
        name: stack(dict(zip(named, (result[name] for result in results), strict=True)), "city")
        for name in results[0]
    }
    # These two are scored, and neither depends on the number of resamples.
    scored = Departure(changes.changed)
    return tables | {name: scored.mark(tables[name]) for name in ("estimates", "tails")}


def score_table_3(estimates: pd.DataFrame) -> pd.DataFrame:
    """The authors' convention has no rule for a missing day, so there we give the equation only."""
    equation, authors = (estimates[estimates["convention"] == c] for c in ("equation", "authors"))
    keys = ["city", "period", "fraction"]
    ours = equation.drop(columns=["theta", "threshold", "window"]).merge(
        authors[[*keys, "theta", "threshold", "window"]], how="left", on=keys
    )
    share = (100 * ours["fraction"]).map("{:g}%".format)
    where = ours["city"] + ", " + ours["period"] + ", " + share + ", "
    cells = [
        ours.assign(cell=where + name, quantity=name, reproduced=ours[name], convention="authors")
        .assign(equation=equation[name].to_numpy())
        .assign(
            remark=lambda t: t["equation"].map(
                "The authors' convention; the equation gives {:.3f}.".format
            )
        )
        for name in ("theta", "threshold")
    ]
    return score(PAPER, "Table 3", pd.concat(cells))


def score_table_s1(tails: pd.DataFrame) -> pd.DataFrame:
    percent = tails["quantile"].map("{:.1%}".format)
    place = tails["city"] + ", " + tails["period"] + ", "
    quantities = {
        "level": (tails["city"] + ", level " + percent, tails["level"]),
        "S": (place + "S " + percent, 100 * tails["authors_probability"]),
        "empirical S": (place + "empirical S " + percent, 100 * tails["empirical"]),
        "theta": (place + "theta", tails["authors_theta"]),
        **{name: (place + name, tails[name]) for name in ("shape", "threshold", "scale")},
    }
    labels = tails.filter(["city", "period", "quantile", *MARKS])
    cells = pd.concat(
        labels.assign(quantity=name, cell=cell, reproduced=value)
        for name, (cell, value) in quantities.items()
    ).drop_duplicates("cell")
    rows = score(PAPER, "Table S.1", cells)
    ours, theirs, rounding = rows["reproduced"], rows["published"], rows["tolerance"]
    causes = {
        "The decimal point has slipped: the paper prints ten times our value.": (
            (10 * ours - theirs).abs() <= rounding
        ),
        "Ours is positive but rounds to zero; the paper prints the least positive value.": (
            (ours > 0) & (ours < rounding) & np.isclose(theirs, 2 * rounding)
        ),
    }
    for note, applies in causes.items():
        rows.loc[applies & (rows["verdict"] == "differs"), "note"] = note
    return rows

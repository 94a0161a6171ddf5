"""Our estimates for the nine cities, kept so that the book builds without the daily series."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from extremal import anomalies, extremal_index, for_each
from extremal.concerns import collected_warnings
from extremal.data import DataUnavailableError, nine_cities
from extremal.r.cases import agreement
from extremal.studies.cai_2026_cities import Design, Stations, analyse, departure
from extremal.studies.detrended_heatwaves import changes
from extremal.studies.event_trials import longest_heatwaves
from extremal.studies.heatwave_lengths import heatwave_lengths
from extremal.studies.level_trials import then_and_now
from extremal.tails.two_periods import SUMMER

FOLDER = Path(__file__).with_name("estimates")


def cities_or_none(tell: Callable[[str], None]) -> pd.DataFrame | None:
    """The nine-city series; if they cannot be had, `tell` the reader so."""
    try:
        return nine_cities()
    except DataUnavailableError:
        tell(
            "Built without the nine-city data, from stored estimates for those cities. "
            "The setting EXTREMAL_DATA names the folder of their file."
        )
        return None


def analysis(
    stations: Stations | None, design: Design, tell: Callable[[str], None]
) -> dict[str, pd.DataFrame]:
    """`analyse`, or with no data the stored tables; then `tell` the reader if a change is lost."""
    if stations is not None:
        return analyse(stations, design)
    if changed := departure(design).changed:
        tell(
            f"Your change of {', '.join(changed)} has no effect without the nine-city data: what "
            "follows is the paper's design. The study at Clemson, below, does follow changes."
        )
    return load()


def _each_city(cities: pd.DataFrame) -> pd.DataFrame:
    with collected_warnings():  # The column `status` holds them.
        table = for_each(cities, lambda x: extremal_index(anomalies(x)), months=SUMMER)
    return table.mask(table == "").rename_axis("city").reset_index()


def compute(cities: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Every stored table, afresh. R's values are the recorded ones, since ours will not be live."""
    return analyse(cities, Design()) | {
        "detrended": changes(cities),
        "each_city": _each_city(cities),
        "heatwaves": longest_heatwaves(cities),
        "lengths": heatwave_lengths(cities),
        "levels": then_and_now(cities),
        "r_check": agreement(list(cities.columns), live=False),
    }


def load() -> dict[str, pd.DataFrame]:
    return {path.stem: pd.read_csv(path) for path in sorted(FOLDER.glob("*.csv"))}


def save(folder: Path = FOLDER) -> None:
    for name, table in compute(nine_cities()).items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")

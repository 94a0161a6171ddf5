"""``extremal compare``."""

import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr
from numpy.testing import assert_allclose

import extremal as ex
from extremal.data import DataUnavailableError, cities
from extremal.files import grids
from extremal.studies import stored
from tests.commands.support import write_cities

pytest.importorskip("netCDF4", reason="the extra grid is not installed")

DAYS = pd.date_range("1961", "2020-12-31", name="time")
PERIODS, FLAGS = ((1961, 1985), (1996, 2020)), "--early 1961-1985 --late 1996-2020"


def station(seed, warming=0.0):
    noise = np.log(ex.processes.ARMAX(0.5).sample(DAYS.size, rng=seed)).round(5)
    return pd.Series(noise + warming * (DAYS.year > 1990), DAYS, name="tmax")


def numbers(series, **options):
    table = ex.two_periods(series, *PERIODS, **{"confidence_level": 0.95, "rng": 0} | options)
    return table.loc[[2, 5], ["estimate", "low", "high", "p_value"]].to_numpy().ravel()


NAMES = [
    f"{quantity}_{name}"
    for quantity in ("theta", "probability")
    for name in ("change", "change_low", "change_high", "p_value")
]


def test_a_station_gets_the_numbers_of_two_periods(run):
    (x := station(1, 0.2)).to_csv("x.csv")
    flags = "--spell 3 --months 12,1,2 --lower-tail --fraction 0.08 --level-quantile 0.1"
    flags += " --window 3 --seed 4"
    found = run(f"compare x.csv {FLAGS} {flags} --json").json
    options = {"spell": 3, "months": [12, 1, 2], "lower_tail": True, "fraction": 0.08}
    wanted = numbers(x, level_quantile=0.1, window=3, rng=4, **options)
    assert_allclose([found[name] for name in NAMES], wanted)
    text = run(f"compare x.csv {FLAGS}")
    assert (text.code, text.err) == (0, "")
    assert "times {:.2f} ({:.2f} to {:.2f})".format(*numbers(x)[4:7]) in text.out


def test_a_southern_station_is_told_its_season(run):
    (station(1) + 8 * np.cos(DAYS.day_of_year / 58.1)).rename("tmax").to_csv("south.csv")
    assert "give their season with --months" in run(f"compare south.csv {FLAGS}").err
    assert not run(f"compare south.csv {FLAGS} --months 12,1,2").err


def test_a_table_of_stations_holds_the_false_discovery_rate_and_goes_on_after_a_failure(run):
    places = {"=warm": station(1, 2.0), "same": station(2), "short": station(3)[:"1970"]}
    write_cities(**places)
    done = run(f"compare cities.csv --by city {FLAGS} -o out.csv")
    assert done.code == 1
    assert "error: short: No values in 1996–2020" in done.err
    assert [line.endswith("*") for line in done.out.splitlines()[5:8]] == [True, False, False]
    table = pd.read_csv("out.csv")
    assert table["group"].tolist() == ["'=warm", "same", "short"]
    assert_allclose(table.loc[1, NAMES].astype(float), numbers(places["same"]))
    wanted = scipy.stats.false_discovery_control(table["probability_p_value"][:2])
    assert_allclose(table["probability_p_adjusted"], [*wanted, np.nan])
    assert table["probability_significant"].tolist() == [True, False, False]
    assert "error" in run(f"compare cities.csv --by city {FLAGS} --json").json[2]


@pytest.mark.parametrize("is_large", [False, True])
def test_a_grid_takes_each_hemispheres_own_summer(run, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(grids, "CHUNK_VALUES", 25_000)
    cells = [[station(5, 3.0), station(2)], [station(3), np.nan * station(4)]]
    places = {"lat": [-30.0, 30.0], "lon": [0.0, 10.0], "time": DAYS}
    xr.DataArray(np.array(cells), places, name="tmax", attrs={"units": "K"}).to_netcdf("in.nc")
    done = run(f"compare in.nc {FLAGS} --own-summer -o out.nc --plot out.png")
    assert (done.code, done.err) == (0, "")
    assert "theta has changed in 0 of them, and the probability of a spell in 1" in done.out
    with xr.open_dataset("out.nc") as found:
        for row, months in enumerate(([12, 1, 2], [6, 7, 8])):
            assert_allclose(
                [found[n][row, 0] for n in NAMES], numbers(cells[row][0], months=months)
            )
        assert found["probability_significant"].to_numpy().tolist() == [[1, 0], [0, 0]]
        assert found["status"][1, 1] == "no data"
        assert (found["level"].units, found["theta_change"].units) == ("K", "1")
        assert all(each.attrs["long_name"] for each in found.values())


def test_the_nine_city_file_gives_the_lessons_table(run):
    try:
        path = cities.locate()
    except DataUnavailableError:
        pytest.skip("the nine-city file is not here")
    flags = "--by city --early 1940-1974 --late 1991-2025 --confidence-level 0.9 --seed 2026 --json"
    found = {each["group"]: each for each in run(f"compare '{path}' {flags}").json}
    for city, rows in stored.load()["broken"].query("period == 'change'").groupby("city"):
        wanted = rows[["estimate", "low", "high", "p_value"]].to_numpy().ravel()
        ours = [np.inf if found[city][name] is None else found[city][name] for name in NAMES]
        assert_allclose(ours, wanted, rtol=1e-5)


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ("--early 2001-2004", 2, "--late"),
        ("--early 2001-2005 --late 2005-2008", 2, "must end before"),
        (f"{FLAGS} --own-summer", 2, "-o FILE.nc"),
        (f"{FLAGS} --own-summer --months 1 -o x.nc", 2, "not both"),
        (f"{FLAGS} --by city -o x.nc", 2, "--by has no use"),
        (f"{FLAGS} --missing M -o x.nc", 2, "a finite number"),
        (f"{FLAGS} -o x.nc", 1, "no NetCDF file"),
        (FLAGS, 1, "No values in 1961–1985; the series covers 2001–2008"),
        (f"{FLAGS} -o station.csv", 1, "it is the input file"),
    ],
)
def test_a_wrong_call_is_named(run, flags, code, cause):
    assert cause in run(f"compare station.csv {flags}").refusal(code)

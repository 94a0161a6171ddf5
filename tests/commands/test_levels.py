"""Return levels, anomalies and the list of events on the command line."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from tests.commands.support import SERIES, write_cities
from tests.support import allow_few

SEASONAL = (SERIES + 5 * np.sin(2 * np.pi * np.arange(SERIES.size) / 365.25)).round(4)


def test_levels_in_json_are_the_librarys(run):
    found = run("estimate station.csv --return-period 20,5 --confidence-level 0.9 --json").json
    fit = ex.return_level(SERIES, period=20)
    assert found["return_levels"] == fit.curve([5, 20], confidence_level=0.9).to_dict("records")
    assert found["return_level_fit"]["threshold"] == fit.threshold
    assert found["theta"] == ex.extremal_index(SERIES).theta
    assert run("estimate station.csv --json").json["return_levels"] is None


def test_the_flags_tune_the_levels_in_the_text(run):
    flags = "--return-period 10 --lower-tail --threshold=-0.8 --run-length 2 --months 6,7,8"
    summers = ex.mark_breaks(SERIES, [6, 7, 8])
    fit = ex.return_level(summers, period=10, lower_tail=True, threshold=-0.8, run_length=2)
    line = "10-year level      {:.2f} ({:.2f} to {:.2f})".format(
        fit.level, *fit.confidence_interval()
    )
    text = run(f"estimate station.csv {flags}").out
    assert line in text
    assert "8.0 years of 92 values" in text


def test_a_doubt_about_a_level_is_a_warning(run):
    result = run("estimate station.csv --return-period 10,100 --json")
    assert "100 years lies far beyond the record" in result.json["warnings"][0]
    assert result.err == f"extremal: warning: {result.json['warnings'][0]}\n"


def test_without_dates_a_level_asks_for_the_length_of_the_year(run):
    line = "estimate station.csv --column tmax --no-dates --return-period 10"
    assert "with --per-year" in run(line).refusal()
    found = run(f"{line} --per-year 365 --json").json["return_levels"][0]
    assert found["level"] == ex.return_level(SERIES.to_numpy(), period=10, per_year=365).level


@pytest.mark.parametrize(
    "flags",
    [
        "--return-period 1",
        "--return-period 10,x",
        "--per-year 365",
        "--quantile 0.9",
        "--trend",
        "--at 2020",
        "--covariate-column a",
        "--record-years 8",
    ],
)
def test_flags_that_make_no_sense_are_refused(run, flags):
    assert flags.split()[0] in run(f"estimate station.csv {flags}").refusal(2)


def test_groups_get_a_column_for_each_period(run):
    write_cities(a=SERIES, b=SERIES + 10, c=SERIES * 0)
    heading, a, b, c = run("estimate cities.csv --by city --return-period 5,10").out.splitlines()[
        2:
    ]
    level = ex.return_level(SERIES, period=10).level
    assert "5-year level" in heading
    assert f" {level:.2f} (" in a
    assert "failed" in c
    assert a.split()[1] == b.split()[1]


def test_anomalies_are_named_by_the_warning_and_say_what_they_change(run):
    SEASONAL.to_csv("seasons.csv")
    assert "with --anomalies" in run("estimate seasons.csv").err
    result = run("estimate seasons.csv --anomalies --json")
    assert result.json["theta"] == ex.extremal_index(ex.anomalies(SEASONAL)).theta
    assert (result.json["anomalies"]["level"], result.err) == (["season"], "")
    text = " ".join(run("estimate seasons.csv --anomalies").out.split())
    assert "unusual for its date, and no level is in the file's units" in text
    assert (
        "--anomalies needs dates"
        in run("estimate seasons.csv --column tmax --no-dates --anomalies").refusal()
    )


@pytest.mark.parametrize("command", ["estimate station.csv --json", "report station.csv -o p.html"])
def test_the_saved_events_are_those_of_decluster(run, command):
    assert run(f"{command} --threshold 3 --run-length 2 --events events.csv").code == 0
    saved = pd.read_csv("events.csv", parse_dates=["start", "end", "peak_time"])
    expected = ex.decluster(SERIES, threshold=3, run_length=2).assign(threshold=3.0, run_length=2)
    pd.testing.assert_frame_equal(saved[list(expected)], expected, check_dtype=False)


@allow_few
def test_events_of_anomalies_also_give_the_value_in_the_files_units(run):
    SEASONAL.to_csv("seasons.csv")
    run("estimate seasons.csv --anomalies --events events.csv")
    saved = pd.read_csv("events.csv")
    assert saved["value_at_peak"].tolist() == SEASONAL[saved["peak_time"]].tolist()


def test_no_name_in_the_events_is_a_formula_and_negative_numbers_stay_numbers(run):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", 'a";=1', "Zürich"]
    write_cities(**dict.fromkeys(names, SERIES - 100))
    run("estimate cities.csv --by city --events events.csv")
    with Path("events.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert list(dict.fromkeys(row["group"] for row in rows)) == [
        *(f"'{name}" for name in names[:4]),
        *names[4:],
    ]
    assert all(float(row["peak"]) < 0 for row in rows)


def test_the_events_never_replace_the_input_or_the_page_and_a_failure_keeps_the_old_file(run):
    assert "it is the input file" in run("estimate station.csv --events station.csv").refusal()
    assert "twice" in run("report station.csv -o same --events same").refusal()
    Path("events.csv").write_text("old")
    run("estimate station.csv --events events.csv --threshold 99").refusal()
    assert Path("events.csv").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["events.csv", "station.csv"]


@allow_few
def test_the_report_has_the_levels_or_says_why_not(run):
    assert run("report station.csv -o p.html --return-period 5,20").err == ""
    section = Path("p.html").read_text("utf-8").split('id="levels"')[1].split("</section>")[0]
    assert f"<td>20</td><td>{ex.return_level(SERIES, period=20).level:.2f}" in section
    assert section.count("<img") == 3
    assert run("report station.csv -o p.html --column tmax --no-dates").err == ""
    assert "There are no return levels" in Path("p.html").read_text("utf-8")
    assert "A second opinion" in section
    assert f"<td>{ex.return_level(SERIES, period=20, method='maxima').level:.2f}" in section


WARMING = (SERIES + 0.3 * (SERIES.index.year - 2008)).round(4)
GLOBAL = pd.Series(np.arange(30) ** 2 / 500, pd.RangeIndex(1990, 2020, name="year"), name="gmst")


@allow_few
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--trend", {"covariate": "time"}),
        ("--trend --at 2010 --effect scale", {"covariate": "time", "at": 2010, "effect": "scale"}),
        ("--covariate global.csv", {"covariate": GLOBAL}),
    ],
)
def test_the_levels_follow_a_trend_or_a_covariate(run, flags, options):
    WARMING.to_csv("warm.csv")
    GLOBAL.to_csv("global.csv")
    line = f"warm.csv --return-period 10 {flags}"
    fit, found = ex.return_level(WARMING, period=10, **options), run(f"estimate {line} --json").json
    change = found["return_level_fit"]
    assert found["return_levels"][0]["level"] == pytest.approx(fit.level)
    assert (change["at"], change["slope_low"]) == pytest.approx((fit.at, fit.slope.low))
    first = ex.return_level(WARMING, period=10, **options | {"at": change["before"]})
    assert change["level_before"] == pytest.approx(first.level)
    assert change["probability_ratio"] == pytest.approx(10 / fit.return_period(first.level))
    assert "climate            The levels are for" in run(f"estimate {line}").out
    assert run(f"report {line} -o p.html").code == 0
    assert "Its probability ratio is" in Path("p.html").read_text("utf-8")


def test_a_trend_names_its_flag(run):
    (SERIES + SERIES.index.year).to_csv("warm.csv")
    assert "Add --trend" in run("estimate warm.csv --return-period 10").err


def test_a_fault_in_the_covariate_is_not_laid_on_the_series(run):
    line = "estimate station.csv --return-period 10 --covariate"
    GLOBAL.to_frame().assign(other=GLOBAL + 1).to_csv("two.csv")
    assert "--covariate-column" in run(f"{line} two.csv").refusal()
    assert run(f"{line} two.csv --covariate-column gmst").code == 0
    assert "Cannot read 'none.csv'" in run(f"{line} none.csv").refusal()
    GLOBAL.to_csv("global.csv")
    assert "the input file" in run(f"{line} global.csv --events global.csv").refusal()


@allow_few
def test_a_list_of_peaks_names_the_flag_that_reads_it_right(run):
    peaks = SERIES[SERIES > 2.5]
    peaks.to_csv("peaks.csv")
    line = "estimate peaks.csv --return-period 10 --json"
    assert "--record-years" in run(line).refusal()
    level = run(f"{line} --record-years 8").json["return_levels"][0]["level"]
    assert level == pytest.approx(ex.return_level(peaks, period=10, years=8).level)

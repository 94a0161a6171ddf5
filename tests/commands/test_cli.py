import ast
import inspect
import io
import json
import os
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.commands import analysis
from extremal.commands.methods import METHODS, default_block_size
from extremal.commands.wording import Flags
from extremal.series import as_record
from extremal.wording import REMEDIES
from tests.commands.support import DAYS, SERIES, in_a_process, write_cities


def test_the_default_is_the_automatic_estimate(run):
    fit, result = ex.extremal_index(SERIES), run("estimate station.csv --json")
    assert (result.code, result.err) == (0, "")
    found = result.json
    assert (found["theta"], found["low"], found["high"]) == (fit.theta, *fit.confidence_interval())
    assert (found["n"], found["missing"], found["note"]) == (len(DAYS), 0, fit.reason)
    assert (found["start"], found["end"]) == ("2001-01-01", "2008-12-31")


def test_the_text_gives_the_estimate_and_what_was_read(run):
    fit, text = ex.extremal_index(SERIES), run("estimate station.csv").out
    low, high = fit.confidence_interval()
    lines = dict(re.findall(r"^(\S.*?)  +(.*)$", text, re.MULTILINE))
    assert lines["theta"] == f"{fit.theta:.3f}"
    assert lines["95% interval"] == f"{low:.3f} to {high:.3f}"
    assert lines["mean cluster size"] == f"{1 / fit.theta:.2f} ({1 / high:.2f} to {1 / low:.2f})"
    assert (lines["file"], lines["column"]) == ("station.csv (utf-8, commas)", "tmax")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_untuned_and_repeats_itself(run, method):
    first, second = (run(f"estimate station.csv --method {method} --json") for _ in range(2))
    assert first == second
    assert first.json["theta"] == pytest.approx(0.5, abs=0.2)
    assert 0 <= first.json["low"] < first.json["high"] <= 1


@pytest.mark.parametrize(
    ("flags", "estimator", "tuning"),
    [
        ("runs", ex.runs, {"quantile": 0.95, "run_length": 1}),
        ("runs --threshold 3 --run-length 4", ex.runs, {"threshold": 3, "run_length": 4}),
        ("K_gaps --quantile 0.9 --run-length 0", ex.k_gaps, {"quantile": 0.9, "run_length": 0}),
        ("blocks", ex.blocks, {"quantile": 0.95, "block_size": 9}),
        ("intervals", ex.intervals, {"quantile": 0.95}),
        ("maxima-likelihood", ex.maxima_likelihood, {"block_size": 54}),
        ("block-moments --block-size 20", ex.block_moments, {"block_size": 20}),
    ],
)
def test_tuning_reaches_the_estimator(run, flags, estimator, tuning):
    found = run(f"estimate station.csv --json --confidence-level 0.8 --method {flags}").json
    fit = estimator(SERIES, **tuning)
    assert (found["theta"], found["low"]) == (fit.theta, fit.confidence_interval(0.8, rng=0).low)


def test_the_seed_moves_a_bootstrap_interval_and_no_standard_error_is_null(run):
    one, two = (run(f"estimate station.csv --method intervals --json --seed {s}") for s in (1, 2))
    assert one.json["theta"] == two.json["theta"]
    assert one.json["low"] != two.json["low"]
    assert one.json["standard_error"] is None


def test_the_default_block_fits_between_the_breaks():
    assert default_block_size(as_record(ex.mark_breaks(SERIES, [6, 7, 8]))) == 92 // 4


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ("", ""),
        ("--method runs --quantile 0.1", "--method runs --quantile 0.9"),
        ("--method runs --quantile 0.9", "--method runs --quantile 0.9"),
        ("--method runs --threshold -3", "--method runs --threshold 3"),
    ],
)
def test_the_lower_tail_mirrors_the_upper(run, lower, upper):
    (-SERIES).to_csv("negated.csv")
    found = run(f"estimate negated.csv --json --lower-tail {lower}").json
    expected = run(f"estimate station.csv --json {upper}").json
    assert found["theta"] == expected["theta"]
    assert found["tuning"]["threshold"] == -expected["tuning"]["threshold"]


def test_an_error_about_the_lower_tail_is_in_the_units_of_the_file(run):
    result = run("estimate station.csv --lower-tail --method runs --threshold -50")
    assert f"threshold -50; the minimum is {SERIES.min():g}. Raise the" in result.refusal()


def test_a_theta_of_zero_has_no_mean_cluster_size(run):
    pd.Series([5.5, 7.5, 6.5, np.nan, 0.5, 0.25], name="x").to_csv("spell.csv", index=False)
    found = run("estimate spell.csv --method k-gaps --threshold 1 --json").json
    assert (found["theta"], found["mean_cluster_size"], found["start"]) == (0, None, None)
    assert "unbounded" in run("estimate spell.csv --method k-gaps --threshold 1").out


@pytest.mark.parametrize(
    ("flags", "n", "missing"),
    [("", len(DAYS) - 4, 4), ("--months 6,7,8", 8 * 92 - 3, 3), ("--months 12,1", 8 * 62 - 1, 1)],
)
def test_missing_counts_codes_and_absent_dates_but_not_the_off_season(run, flags, n, missing):
    gappy = SERIES.drop(pd.to_datetime(["2003-07-01", "2003-07-02"]))
    gappy[pd.to_datetime(["2004-01-05", "2004-08-31"])] = -999
    gappy.to_csv("gappy.csv")
    result = run(f"estimate gappy.csv --method runs --json {flags}")
    assert (result.json["n"], result.json["missing"]) == (n, missing)
    assert result.err == f"extremal: warning: {result.json['warnings'][0]}\n"
    assert result.json["warnings"][0].startswith(f"{missing} missing value")


def test_a_file_of_summers_has_nothing_missing_in_summer(run):
    SERIES[DAYS.month.isin([6, 7, 8])].to_csv("summers.csv")
    result = run("estimate summers.csv --months 6,7,8 --method runs --json")
    assert (result.json["missing"], result.err) == (0, "")
    assert result.json["theta"] == ex.runs(ex.mark_breaks(SERIES, [6, 7, 8]), quantile=0.95).theta


def test_a_season_is_warned_of_with_the_flag_that_keeps_it(run):
    (SERIES + 5 * np.sin(2 * np.pi * DAYS.day_of_year / 365)).to_csv("seasonal.csv")
    result = run("estimate seasonal.csv")
    assert result.code == 0
    assert re.search(r"^extremal: warning: .*season.*--months", result.err, re.MULTILINE)


def test_each_group_gets_the_estimate_of_its_own_rows(run):
    write_cities(Rome=SERIES, Oslo=-SERIES)
    rome, oslo = run("estimate cities.csv --by city --json").json
    assert (rome["group"], rome["theta"]) == ("Rome", ex.extremal_index(SERIES).theta)
    assert oslo == {"group": "Oslo"} | run("estimate cities.csv --where city=oslo --json").json


def test_a_group_that_fails_does_not_lose_the_others(run):
    write_cities(Flat=SERIES * 0, Empty=SERIES * np.nan, Rome=SERIES)
    result, text = run("estimate cities.csv --by city --json"), run("estimate cities.csv --by city")
    flat, empty, rome = result.json
    assert result.code == text.code == 1
    assert "constant" in flat["error"]
    assert result.err.splitlines() == [
        f"extremal: error: {group['group']}: {group['error']}" for group in (flat, empty)
    ]
    assert re.search(rf"^Flat .* failed\nEmpty .*\nRome +{rome['theta']:.3f} ", text.out, re.M)


def rows(pattern, header):
    """A table of twelve days, too few to tell the day from the month."""
    return "\n".join([header, *(pattern.format(day=d, value=d % 5) for d in range(1, 13))])


@pytest.mark.parametrize(
    ("content", "named", "remedy"),
    [
        (rows("{value}.5,{day}.5", "a,b"), "with --column.", "--column a"),
        (rows("{day:02}/01/2020,{value}", "date,x"), "--day-first or --month-first", "--day-first"),
        (rows("{day:02}/01/2020,{value}", "date,x"), "--day-first", "--month-first"),
        (rows("{day:02}/01/20,{value}", "date,x"), "--no-dates", "--no-dates --column x"),
        (rows("2020-01-{day:02},2021-01-{day:02},{value}", "a,b,x"), "--date", "--date b"),
        (
            rows("{day:02}-Jan-20,{value}", "date,x"),
            "--date-format '%d-%b-%y'",
            "--date-format %d-%b-%y",
        ),
        (
            rows("2020-01-{day:02},7,{value}\n2020-01-{day:02},14,1.5", "date,at time,x"),
            "--date date --date 'at time'",
            "--date date --date 'at time'",
        ),
        (rows("{value}", "height\n12\n\nx"), "--missing", "--skip-rows 3"),
        (rows("2020-01-{day:02};1,{value}00", "date;x"), "--decimal ','", "--decimal ,"),
        (rows("2020-01-{day:02},{value}", "date,x") + "\n2020-01-13,M", "--missing", "--missing M"),
        (
            rows("2020-01-{day:02},{value}", "date,x") + "\n2020-01-12,1",
            "--repeated 'first'",
            "--repeated max",
        ),
        (
            rows("2020-01-{day:02},De Bilt,{value}\n2020-01-{day:02},Oslo,1", "date,city,x"),
            "--where 'city=De Bilt', or estimate each with --by city.",
            "--where 'city=De Bilt'",
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(run, content, named, remedy):
    Path("odd.csv").write_text(content)
    assert named in run("estimate odd.csv").refusal()
    assert run(f"estimate odd.csv --method runs --quantile 0.5 {remedy}").code == 0


def test_flagged_values_and_likely_codes_are_warned_of_with_their_flags(run):
    table = SERIES.rename("TX").to_frame().assign(Q_TX=0).rename_axis("DATE")
    table.iloc[:3], table.iloc[5:7] = (3.5, 1), (-77.5, 0)
    table.to_csv("flags.csv")
    found = run("estimate flags.csv --json").json
    assert (found["n"], found["missing"]) == (len(DAYS) - 3, 3)
    assert re.search("--missing='-77.5'.*3 values.*--keep-flagged", " ".join(found["warnings"]))
    found = run("estimate flags.csv --json --keep-flagged --missing='-77.5'").json
    assert (found["n"], found["missing"]) == (len(DAYS) - 2, 2)


def test_sheet_separator_and_encoding_reach_the_reader(run):
    with pd.ExcelWriter("book.xlsx") as workbook:
        for sheet, count in (("early", 300), ("late", 400)):
            SERIES[:count].to_excel(workbook, sheet_name=sheet)
    assert "--sheet" in run("estimate book.xlsx").refusal()
    assert run("estimate book.xlsx --sheet late --json").json["n"] == 400
    SERIES.rename("srážky ř").to_csv("czech.txt", sep="\t", encoding="cp1250")
    found = run("estimate czech.txt --encoding cp1250 --separator tab --json").json
    assert found["column"] == "srážky ř"


def flags_in(text):
    return set(re.findall(r"--[a-z][\w-]+", text))


def test_every_option_in_a_message_becomes_a_flag_that_exists(run):
    code = "".join(path.read_text("utf-8") for path in Path(ex.__file__).parent.rglob("*.py"))
    named = set(re.findall(r"""\boption\(["'](\w+)["'](?:, (True|False))?""", code))
    values = {"": [], "True": [True], "False": [False]}
    shown = {Flags("estimate").option(n, *values[v]) for n, v in named - {("day_first", "")}}
    assert len(shown) >= 14
    assert shown - {"--variable", "--spell"} <= flags_in(run("estimate --help").out)
    assert "--variable" in shown & flags_in(run("grid --help").out)
    assert "--spell" in shown & flags_in(run("compare --help").out)


def test_the_reader_names_no_option_but_through_the_wording():
    sources = (Path(ex.__file__).parent / "files").glob("*.py")
    trees = [ast.parse(path.read_text("utf-8")) for path in sources]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
    options = "|".join(inspect.signature(ex.read_series).parameters)
    assert [text for text in texts if re.search(rf"\b({options}|by)=", str(text))] == []


@pytest.mark.parametrize("command", ["estimate", "report", "grid", "compare"])
def test_a_remedy_names_only_flags_that_the_command_has_and_no_python(run, command):
    remedies = " ".join(Flags(command).remedies.values())
    assert set(Flags(command).remedies) == set(REMEDIES)
    assert {"--months", "--missing"} <= flags_in(remedies) <= flags_in(run(f"{command} --help").out)
    assert not re.search(r"[_=`]|\(\)", remedies)


def test_a_name_that_looks_like_an_option_is_left_alone(run):
    Path("odd.csv").write_text("date=False,column=\n" + "1.5,2.5\n3.5,1.5\n" * 9)
    assert "'date=False', 'column='. Choose one with --column." in run("estimate odd.csv").refusal()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", "COMMAND"),
        ("guess station.csv", "invalid choice"),
        ("estimate", "FILE"),
        ("report station.csv", "--output"),
        ("estimate station.csv --col tmax", "unrecognized"),
        ("estimate station.csv --method magic", "k-gaps"),
        ("estimate station.csv --months 6,13", "1 to 12"),
        ("estimate station.csv --months ''", "1 to 12"),
        ("estimate station.csv --where Paris", "COLUMN=VALUE"),
        ("estimate station.csv --where a=1 --where a=2", "twice"),
        ("estimate station.csv --confidence-level 95", "between 0 and 1"),
        ("estimate station.csv --separator :", "tab or space"),
        ("estimate station.csv --missing -99,9", "--missing=-99,9"),
        ("estimate station.csv --day-first --month-first", "not allowed"),
        ("estimate station.csv --quantile 0.9", "auto cannot use --quantile"),
        ("estimate station.csv --method runs --block-size 9", "runs cannot use --block-size"),
        ("estimate station.csv --method runs --seed 0", "runs cannot use --seed"),
        ("estimate station.csv --method runs --threshold nan", "finite"),
        ("estimate station.csv --method runs --threshold 1 --quantile 0.9", "not allowed"),
        ("estimate station.csv --method blocks --block-size 0", "at least 1"),
    ],
)
def test_wrong_arguments_are_one_line_and_code_2(run, line, expected):
    assert expected in run(line).refusal(code=2)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("absent.csv", "Cannot read 'absent.csv'"),
        ("~absent.csv", "Cannot read '~absent.csv'"),
        (".", "Cannot read '.'"),
        ("station.csv --column rain", "For --column, choose from"),
        ("station.csv --by city", "For --by, choose from"),
        ("station.csv --encoding runic", "Unknown --encoding 'runic'"),
        ("station.csv --no-dates --column tmax --months 6", "--months needs dates"),
        ("station.csv --method runs --threshold 99", "No exceedances"),
    ],
)
def test_a_failure_is_one_line_and_code_1(run, line, expected):
    assert expected in run(f"estimate {line} --json").refusal()


@pytest.mark.parametrize(
    ("raised", "code"), [(KeyboardInterrupt(), 130), (MemoryError(), 1), (TypeError("a\nb"), 1)]
)
def test_nothing_ends_in_a_traceback(run, monkeypatch, raised, code):
    def fail(*_):
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        raise raised

    monkeypatch.setattr(analysis, "answer", fail)
    result = run("estimate station.csv")
    assert (result.code, result.out, result.err.count("\n")) == (code, "", 1)


@pytest.mark.parametrize("flags", ["--where city=ok", "--by city", "--by city --json", ""])
def test_control_characters_do_not_reach_the_terminal(run, flags):
    noisy = SERIES.rename("t\x1b[2J\u202e")
    write_cities(**{"\x1b]0;x\x07\x9b": noisy * 0, "ok": noisy})
    result = run(f"estimate cities.csv {flags}")
    assert "1b" in result.out + result.err
    assert (result.out + result.err).replace("\n", "").isprintable()


def test_an_ascii_terminal_gets_escapes(run, monkeypatch):
    SERIES.rename("T (°C)").to_csv("degrees.csv")
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert run("estimate degrees.csv").code == 0
    assert rb"T (\xb0C)" in terminal.buffer.getvalue()


def test_the_version(run):
    assert run("--version") == (0, f"extremal {ex.__version__}\n", "")


@pytest.mark.usefixtures("run")
def test_the_module_runs_an_estimate_without_the_slow_imports():
    done = in_a_process("-X", "importtime", "-m", "extremal", "estimate", "station.csv", "--json")
    assert (done.returncode, json.loads(done.stdout)["n"]) == (0, len(DAYS))
    assert b"extremal.cli" in done.stderr
    assert not re.search(rb"\| +(matplotlib|numba)\b", done.stderr)


@pytest.mark.usefixtures("run")
def test_a_closed_pipe_is_one_line():
    reading, writing = os.pipe()
    os.close(reading)
    done = in_a_process("-m", "extremal", "estimate", "station.csv", stdout=writing)
    os.close(writing)
    assert done.returncode == 1
    assert re.fullmatch(rb"extremal: error: Cannot write to standard output: .*\n", done.stderr)

import contextlib
import doctest
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import extremal as ex
from extremal.r import RError, bridge, installation

nan = np.nan
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell or signals")


@pytest.fixture
def evaluate(needs):
    needs()
    return ex.r.evaluate


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("NULL", None),
        ("", None),
        ("2L", 2.0),
        ("-Inf", -np.inf),
        ("TRUE", True),
        ("NA", nan),
        ("NA_integer_", nan),
        ("NA_character_", None),
        ("'NA'", "NA"),
        ("c('a', NA)", ["a", None]),
        ("character()", []),
        ("c(a = 1, b = NA)", {"a": 1.0, "b": nan}),
        ("c(a = 1, a = 2)", [1.0, 2.0]),
        ("c(a = 1, 2)", [1.0, 2.0]),
        ("setNames(1:2, c('a', NA))", [1.0, 2.0]),
        (
            "list(a = NULL, b = list(1), c = c(d = FALSE))",
            {"a": None, "b": [1.0], "c": {"d": False}},
        ),
        ("table(c(5, 5, 7))", {"5": 2.0, "7": 1.0}),
        ("factor(c(a = 'u', b = NA))", {"a": "u", "b": None}),
        ("as.Date('2020-01-31')", "2020-01-31"),
        ("as.POSIXlt('2020-01-31 12:30:15')", "2020-01-31 12:30:15"),
        ("package_version('1.2.3')", "1.2.3"),
        ("quote(a + b)", "a + b"),
        ("1:3", np.array([1.0, 2, 3])),
        ("c(TRUE, FALSE)", np.array([True, False])),
        ("c(TRUE, NA)", np.array([1, nan])),
        ("which(FALSE)", np.array([])),
        ("logical()", np.array([], dtype=bool)),
        ("matrix(1:6, 2)", np.array([[1.0, 3, 5], [2, 4, 6]])),
        ("matrix(1:4 == 2, 2)", np.array([[False, False], [True, False]])),
        ("matrix(letters[1:4], 2)", np.array([["a", "c"], ["b", "d"]], dtype=object)),
        ("matrix(0, 0, 2)", np.empty((0, 2))),
        ("array(1:8, c(2, 2, 2))[, , 2:1]", np.array([[[5.0, 1], [7, 3]], [[6, 2], [8, 4]]])),
    ],
)
def test_values_come_back_as_plain_python(evaluate, code, expected):
    assert repr(evaluate(code)) == repr(expected)  # Unlike ==, this sees types and NaN.


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("a = c(1L, NA), b = factor(c('u', 'v'))", pd.DataFrame({"a": [1, nan], "b": ["u", "v"]})),
        ("a = 1, b = TRUE, row.names = 'p'", pd.DataFrame({"a": 1.0, "b": True}, index=["p"])),
        ("a = numeric()", pd.DataFrame({"a": np.array([])})),
        ("a = 1, a = 2, check.names = FALSE", pd.DataFrame([[1.0, 2.0]], columns=["a", "a"])),
    ],
)
def test_data_frames_keep_their_rows_and_columns(evaluate, code, expected):
    pd.testing.assert_frame_equal(evaluate(f"data.frame({code})"), expected)


def test_a_matrix_inside_a_data_frame_becomes_columns(evaluate):
    table = evaluate("aggregate(a ~ b, data.frame(a = 1:4, b = c(5, 5, 6, 6)), range)")
    assert table.to_dict("list") == {"b": [5, 6], "a.1": [1, 3], "a.2": [2, 4]}


@pytest.mark.parametrize(
    ("value", "in_r"),
    [
        (2, "2"),
        (None, "NULL"),
        (np.True_, "TRUE"),
        (nan, "NA_real_"),
        (pd.NA, "NA_real_"),
        ([], "numeric()"),
        ([1, None, nan, np.inf], "c(1, NA, NA, Inf)"),
        (np.arange(6.0)[::-2], "c(5, 3, 1)"),
        (np.array([True, False]), "c(TRUE, FALSE)"),
        (np.ma.array([1, 2], mask=[False, True]), "c(1, NA)"),
        (pd.Series([1, None], index=["a", "b"], dtype="Int64"), "c(1, NA)"),
    ],
)
def test_values_arrive_as_r_would_write_them(evaluate, value, in_r):
    assert evaluate(f"identical(v, {in_r})", v=value) is True


def test_a_round_trip_changes_no_bit_and_not_the_input(evaluate):
    x = np.array([0.1 + 0.2, 5e-324, -0.0, nan])
    before = x.tobytes()
    assert evaluate("x", x).tobytes() == before
    assert evaluate("x[1] <- 9; x[1]", x) == 9
    assert x.tobytes() == before


@pytest.mark.parametrize(
    "text", ['"); stop("ran"); ("', "'; stop('ran') #", "`a`\n\\", "%s {x}", "", "Süveges θ"]
)
def test_strings_stay_data(evaluate, text):
    assert evaluate("list(x, nchar(x))", text) == [text, len(text)]


def test_any_name_may_be_a_variable(evaluate):
    names = ["code", "objects", "plain", "notes", "expression", "stop('ran')"]
    assert set(evaluate("ls()", **dict.fromkeys(names, 1))) == set(names)


@pytest.mark.parametrize(("value", "cause"), [("a\0b", "NUL"), (np.eye(2), "one-dimensional")])
def test_what_cannot_pass_whole_is_refused(evaluate, value, cause):
    with pytest.raises(ValueError, match=cause):
        evaluate("x", value)


@pytest.mark.parametrize(
    ("code", "message"),
    [("stop('no luck')", "^no luck$"), ("1 +", "1 \\+"), ("library(absent.pkg)", "absent.pkg")],
)
def test_an_error_carries_the_message_and_r_lives_on(evaluate, code, message, capfd):
    with pytest.raises(RError, match=message):
        evaluate(code)
    assert evaluate("1 + 1") == 2
    assert capfd.readouterr().err == ""


def test_each_warning_is_given_once_at_the_callers_line(evaluate):
    with pytest.warns(ex.ExtremalWarning) as caught:
        assert evaluate("for (w in c('a', 'b', 'a')) warning(w); message('chat'); 1") == 1
    assert [(str(w.message), w.filename) for w in caught] == [
        ("R: a", __file__),
        ("R: b", __file__),
    ]


def test_no_variable_outlives_its_call(evaluate):
    evaluate("local_one <- 1; global_one <<- 2", [1, 2], given_one=3)
    with pytest.raises(RError):
        evaluate("failed_one <<- 4; stop()")
    names = "c('x', 'local_one', 'global_one', 'given_one', 'failed_one', 'notes')"
    assert evaluate(f"Filter(function(n) exists(n), {names})") == []


def test_r_vectors_are_input_to_the_estimators(needs):
    needs()
    x = np.round(10 * np.log(ex.processes.ARMAX(0.5).sample(1000, rng=1)))
    x[::50] = nan
    rinterface = bridge._session()[0]
    doubles = bridge._to_r(rinterface, x)
    for vector in (doubles, rinterface.baseenv["as.integer"](doubles)):
        assert str(ex.k_gaps(vector, quantile=0.9)) == str(ex.k_gaps(x, quantile=0.9))


@pytest.mark.parametrize("function", [ex.r.evaluate, ex.r.compare])
def test_the_examples_that_are_skipped_for_readers_without_r(needs, function):
    needs("evd")
    text = function.__doc__.replace("# doctest: +SKIP", "")
    example = doctest.DocTestParser().get_doctest(text, {"ex": ex, "np": np}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert failed == 0 < attempted


def test_the_version_of_an_absent_package_is_none(needs):
    needs()
    assert ex.r.version("stats") == ex.r.version()
    assert ex.r.version("absent.pkg") is None


@posix_only
def test_starting_r_does_not_redirect_the_libraries_of_later_workers(needs):
    needs()
    code = "import os, extremal.r; extremal.r.evaluate('1'); os.system('echo $LD_LIBRARY_PATH')"
    shown = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert shown.stdout.strip() == os.environ.get("LD_LIBRARY_PATH", "")


def test_importing_and_recorded_checks_never_start_r():
    code = "import sys, extremal.r; extremal.r.agreement('armax', 'runs', live=False)"
    command = [sys.executable, "-c", f"{code}; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "extremal.r.bridge" in loaded
    assert "rpy2" not in loaded


@pytest.mark.parametrize(("absent", "message"), [("R", "R is not installed"), ("rpy2", "rpy2")])
def test_without_r_or_rpy2_calls_say_why_and_checks_use_the_record(
    monkeypatch, tmp_path, absent, message
):
    monkeypatch.setattr(bridge, "_session", bridge._session.__wrapped__)
    monkeypatch.setattr("extremal.r.cases.version", bridge.version.__wrapped__)
    monkeypatch.setitem(sys.modules, "rpy2", None)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("R_HOME", "" if absent == "R" else str(tmp_path))
    with pytest.raises(RError, match=message):
        ex.r.evaluate("1")
    with pytest.raises(RError, match=message):
        ex.r.compare(np.arange(100))
    assert ex.r.agreement("armax", "runs")["source"].str.startswith("recorded, ").all()


def fake_r(home, version):
    program = home / "bin" / "Rscript"
    program.parent.mkdir()
    program.write_text(f"#!/bin/sh\necho {version}\n", encoding="utf-8")
    program.chmod(0o755)
    return program


@posix_only
@pytest.mark.parametrize(("version", "wanted"), [("4.4.3", "==3.5.17"), ("4.6.0", ">=3.6.7,<4")])
def test_with_r_but_no_rpy2_the_message_has_the_line_for_that_r(
    monkeypatch, tmp_path, version, wanted
):
    fake_r(tmp_path, version)
    monkeypatch.setenv("R_HOME", str(tmp_path))
    monkeypatch.setattr(bridge, "_session", bridge._session.__wrapped__)
    monkeypatch.setitem(sys.modules, "rpy2", None)
    assert bridge.problem().startswith("R is installed, but rpy2")
    assert bridge.problem().endswith(f'pip install "rpy2{wanted}"')


@posix_only
def test_on_windows_r_is_found_without_the_path(monkeypatch, tmp_path):
    program = fake_r(tmp_path, "4.6.0")

    def open_key(root, name):
        if (root, name) != ("machine", r"Software\R-core\R"):
            raise FileNotFoundError(name)
        return contextlib.nullcontext({"InstallPath": (str(tmp_path), 1)})

    roots = {"HKEY_CURRENT_USER": "user", "HKEY_LOCAL_MACHINE": "machine"}
    registry = SimpleNamespace(OpenKey=open_key, QueryValueEx=dict.get, **roots)
    rinterface = SimpleNamespace(initr=lambda: None, evalr=lambda code: "started")
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setitem(sys.modules, "rpy2", SimpleNamespace(rinterface=rinterface))
    for module in (bridge, installation):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    assert installation.rscript() == str(program)
    assert bridge._session.__wrapped__() == (rinterface, "started")


@posix_only
@pytest.mark.parametrize("work", ["Sys.sleep(50)", "for (i in 1:2e9) sqrt(i)"])
def test_ctrl_c_stops_r_and_r_lives_on(needs, work):
    needs()
    press = "system(paste('(sleep 0.3; kill -INT', Sys.getpid(), ')'), wait = FALSE)"
    code = f"""
import signal, extremal as ex
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
try:
    ex.r.evaluate("{press}; {work}; stop('ran to its end')")
except KeyboardInterrupt:
    print("interrupted", ex.r.evaluate("sum(1:1e5 > 0)"))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("interrupted 100000.0\n", "")

import dataclasses
import json

import numpy as np
import pytest
import scipy

import extremal as ex
from extremal.data import DataUnavailableError, cities
from extremal.r import RError, cases
from extremal.r.recipes import RECIPES

STORED = cases.read_cases()
PACKAGES = ("evd", "exdex", "extRemes")


def disagreements(table):
    return table[~table["agrees"]].to_dict("records")


def first_case(function):
    return next(case for case in STORED["cases"] if case["function"] == function)


@pytest.fixture
def city_names():
    try:
        cities.locate()
    except DataUnavailableError:
        pytest.skip("the nine-city file is not here")
    return list(cities.CITIES)


def test_every_recorded_case_agrees():
    table = ex.r.agreement(live=False)
    assert disagreements(table) == []
    assert set(range(232)) < set(table["case"])
    assert table["case"].nunique() == sum(c["series"] not in cities.CITIES for c in STORED["cases"])
    assert set(table["function"]) == set(RECIPES)
    assert set(table["source"]) == {f"recorded, {p} {STORED['versions'][p]}" for p in PACKAGES}


def test_the_nine_cities_agree(city_names):
    table = ex.r.agreement(city_names, live=False)
    assert disagreements(table) == []
    assert set(table["series"]) == set(city_names)


@pytest.mark.parametrize("package", PACKAGES)
def test_every_case_agrees_live(needs, package):
    needs(package)
    functions = [name for name, recipe in RECIPES.items() if recipe.package == package]
    table = ex.r.agreement(functions=[name for name in functions if "bootstrap" not in name])
    assert disagreements(table) == []
    assert set(table["source"]) == {f"live, {package} {ex.r.version(package)}"}


def test_the_bootstrap_agrees_live(needs):
    needs("extRemes")
    rows = cases.check_case(first_case("intervals_bootstrap"), {}, live=True)
    assert [row["agrees"] for row in rows] == [True, True]


def test_the_likelihood_that_decides_a_fit_is_that_of_our_parameters():
    for case in STORED["cases"]:
        if case["function"] in ("gpd", "evd_fpot") and case["series"] not in cities.CITIES:
            record, level = cases.case_series(case["series"]), case["arguments"]["threshold"]
            ours = RECIPES[case["function"]].ours(record, level)
            law = scipy.stats.genpareto(ours["shape"], level, ours["scale"])
            assert ours["nllh"] == pytest.approx(
                -law.logpdf(record.values[record.values > level]).sum()
            )


def test_a_value_is_called_live_only_if_r_has_just_returned_it(monkeypatch):
    monkeypatch.setattr(cases, "version", {"evd": "9.9"}.get)
    monkeypatch.setattr(cases, "r_values", lambda *arguments: {"theta": -1.0})
    table = ex.r.agreement(functions=["evd_runs", "iwls"])
    sources = table.groupby(table["r"] == -1)["source"].agg(set).to_dict()
    assert sources == {
        True: {"live, evd 9.9"},
        False: {f"recorded, exdex {STORED['versions']['exdex']}"},
    }
    assert -1 not in set(ex.r.agreement(functions=["evd_runs"], live=False)["r"])


def test_a_failure_in_r_is_not_covered_up_by_the_record(needs, monkeypatch):
    needs("evd")
    broken = dataclasses.replace(RECIPES["evd_runs"], expression="stop('no luck')")
    monkeypatch.setitem(RECIPES, "evd_runs", broken)
    with pytest.raises(RError, match="no luck"):
        ex.r.agreement(functions=["evd_runs"])


@pytest.mark.parametrize(
    ("function", "quantity", "shift", "agrees"),
    [
        ("kgaps", "se", 5e-9, True),
        ("kgaps", "se", 2e-8, False),
        ("kgaps", "theta", -2e-8, False),
        ("kgaps", "theta", np.nan, False),
        ("spm", "se_sl.N2015", 2e-8, False),
        ("intervals", "run_length", 1, False),
        ("kgaps_confint", "low", 2e-4, False),
        ("iwls", "theta", 2e-4, False),
        ("gpd", "nllh", 1, True),
        ("gpd", "nllh", -1e-3, False),
        ("gpd", "nllh", np.nan, False),
    ],
)
def test_a_wrong_value_is_flagged(function, quantity, shift, agrees):
    case = first_case(function)
    values = case["values"] | {quantity: case["values"][quantity] + shift}
    rows = cases.check_case(case | {"values": values}, STORED["versions"], live=False)
    assert {row["quantity"]: row["agrees"] for row in rows}[quantity] is agrees


def test_names_must_be_known_and_match_whole():
    assert set(ex.r.agreement("armax", "kgaps_imt", live=False)["function"]) == {"kgaps_imt"}
    with pytest.raises(ValueError, match="Unknown series 'newlin'"):
        ex.r.agreement(["armax", "newlin"])
    with pytest.raises(ValueError, match="Unknown function 'k_gaps'"):
        ex.r.agreement(functions=["runs", "k_gaps"])
    with pytest.raises(ValueError, match="no case"):
        ex.r.agreement(["missing"], ["spm"])


@pytest.fixture
def blank_record(tmp_path):
    path = tmp_path / "values.json"
    blanks = [first_case(name) | {"values": {}} for name in ("evd_runs", "evd_clusters")]
    path.write_text(json.dumps({"versions": {}, "cases": blanks}))
    return path


def test_recording_gives_the_stored_values_again(needs, blank_record):
    needs("evd")
    cases.record_cases(blank_record)
    fresh = cases.read_cases(blank_record)
    assert fresh["versions"] == {name: ex.r.version(name) for name in ("base", "evd")}
    for case, name in zip(fresh["cases"], ("evd_runs", "evd_clusters"), strict=True):
        assert case["values"] == pytest.approx(first_case(name)["values"], abs=1e-10)
    assert list(blank_record.parent.iterdir()) == [blank_record]


@pytest.mark.parametrize(("version", "cause"), [(None, "needs R with"), ("9.9", "second case")])
def test_a_recording_that_fails_leaves_the_file_alone(monkeypatch, blank_record, version, cause):
    def r_values(function, *arguments):
        if function == "evd_clusters":
            raise RError("second case")
        return {"theta": 0.5}

    monkeypatch.setattr(cases, "version", lambda package: version)
    monkeypatch.setattr(cases, "r_values", r_values)
    before = blank_record.read_bytes()
    with pytest.raises(RError, match=cause):
        cases.record_cases(blank_record)
    assert [path.read_bytes() for path in blank_record.parent.iterdir()] == [before]

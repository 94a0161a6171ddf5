import base64
import os
import stat
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import TreeBuilder

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import extremal as ex
from extremal.cli import main
from extremal.commands.methods import METHODS
from extremal.commands.report import command, figures
from extremal.commands.report.findings import Findings
from extremal.commands.settings import Settings

DAYS = pd.date_range("2001-01-01", "2004-12-31", name="date")
SERIES = pd.Series(
    np.log(ex.processes.ARMAX(0.5).sample(len(DAYS), rng=1)).round(3), DAYS, name="t"
)


def parsed(path):
    builder = TreeBuilder()

    class Parser(HTMLParser):
        def handle_starttag(self, tag, attributes):
            builder.start(tag, dict(attributes))
            if tag in ("img", "meta"):
                builder.end(tag)

        def handle_endtag(self, tag):
            builder.end(tag)

        def handle_data(self, data):
            builder.data(data)

    Parser().feed(Path(path).read_text(encoding="utf-8"))
    return builder.close()


def text(element):
    return " ".join(element.itertext())


def last_table(page, section):
    body = page.findall(f".//section[@id='{section}']//tbody")[-1]
    return [[text(cell) for cell in row] for row in body]


def report(series, *flags, file="station.csv"):
    series.to_csv(file, index=not isinstance(series.index, pd.RangeIndex))
    assert main(["report", file, "-o", "page.html", *flags]) == 0
    return parsed("page.html")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(figures, "png", lambda *_: b"")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("report"))
        return report(SERIES)


def test_the_page_leads_with_the_automatic_estimate(page):
    fit = ex.extremal_index(SERIES)
    assert page.find(".//strong").text == f"θ = {fit.theta:.3f}"
    assert fit.reason in text(page)


def test_the_page_needs_no_other_file(page):
    links = [value for e in page.iter() for name, value in e.items() if name in ("src", "href")]
    assert len(links) == 9
    for link in links:
        assert base64.b64decode(link.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    assert page.find(".//script") is None
    assert not any(word in page.find(".//style").text for word in ("url(", "@import"))


def test_every_picture_is_described(page):
    assert all(len(f.find("img").get("alt")) > 30 for f in page.iter("figure"))
    assert all(f.find("figcaption").text for f in page.iter("figure"))


def test_every_estimator_has_a_row(page):
    rows = last_table(page, "estimators")
    assert len(rows) == len(METHODS)
    (runs,) = (row for row in rows if row[0].startswith("Runs"))
    assert runs[1] == f"{ex.runs(SERIES, quantile=0.95).theta:.3f}"


def test_the_events_are_those_of_decluster(page):
    expected = [
        [f"{e.start:%F}", f"{e.end:%F}", str(e.size), f"{e.peak:g}", f"{e.peak_time:%F}"]
        for e in ex.decluster(SERIES, quantile=0.95).itertuples()
    ]
    assert [row[:5] for row in last_table(page, "events")] == expected


def test_a_report_repeats_itself_and_leaves_matplotlib_alone(page):
    with mpl.rc_context({"lines.linewidth": 9, "axes.facecolor": "red"}):
        open_figures, again = plt.get_fignums(), report(SERIES)
        assert (mpl.rcParams["lines.linewidth"], plt.get_fignums()) == (9, open_figures)
    assert [(e.text, e.attrib) for e in again.iter()] == [(e.text, e.attrib) for e in page.iter()]


def test_the_lower_tail_keeps_the_units_and_marks_events_at_breaks():
    cold = -SERIES
    cold["2002-02-28"] = -50
    page = report(cold, "--lower-tail", "--months", "12,1,2", "--threshold=-2", "--run-length", "2")
    assert "The threshold is -2," in text(page)
    most_extreme = page.find(".//section[@id='events']//tbody/tr")
    assert [cell.text for cell in most_extreme][3:7] == ["-50", "2002-02-28", "1", "48"]
    assert most_extreme[2].text.startswith("*")


def test_a_series_without_dates_counts_positions_from_one():
    page = report(pd.Series([9.5, *np.sin(np.arange(300))], name="x"), "--threshold", "5")
    assert last_table(page, "events") == [["1", "1", "1", "9.5", "1", "1", "4.5", "–"]]
    assert "Cannot run. Too few exceedances (1)" in text(page)


def test_times_of_day_are_kept():
    hours = pd.date_range("2020-01-01", periods=len(SERIES), freq="h", tz="UTC", name="time")
    hourly = SERIES.set_axis(hours)
    assert str(hourly.idxmax()) in [row[4] for row in last_table(report(hourly), "events")]


@pytest.mark.usefixtures("no_pictures")
def test_an_estimator_that_cannot_run_is_listed_with_its_reason():
    rows = last_table(report(SERIES, "--block-size", "5000"), "estimators")
    with pytest.raises(ValueError, match="5000") as refusal:
        ex.maxima_likelihood(SERIES, block_size=5000)
    assert [f"Maxima likelihood Cannot run. {refusal.value}", "–", "–"] in rows


def test_a_series_too_short_for_the_automatic_estimate_still_has_its_events(capsys):
    page = report(pd.Series([0.5, 0.5, 7.5], name="x"))
    assert "There is no automatic estimate." in text(page)
    assert "There is no automatic estimate." in capsys.readouterr().err
    assert len(last_table(page, "events")) == 1


def test_names_stay_text():
    name, city = r"<b>$\x$ & 'q'</b>", "</title><script>x</script>"
    table = pd.concat({city: SERIES.rename(name)}, names=["city"])
    page = report(table, "--where", f"city={city}", file="a&amp;b.csv")
    assert page.find(".//h1").text.endswith(f"{name}, {city}")
    assert "a&amp;b.csv" in text(page)
    assert page.find(".//b") is page.find(".//script") is None


@pytest.mark.parametrize(
    ("name", "label"), [("$ per $", r"\$ per \$"), ("気温", "value"), ("t" * 99, "value")]
)
def test_an_axis_shows_the_name_only_if_it_can_be_drawn(name, label):
    ax = Figure().subplots()
    figures.whole_series(Findings.of(SERIES[:200].rename(name), Settings()), ax)
    assert ax.get_ylabel() == label


@pytest.mark.parametrize(
    ("output", "reason"),
    [
        ("station.csv", "is the input file"),
        ("link.csv", "is the input file"),
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("absent/page.html", "its folder does not exist"),
    ],
)
def test_a_wrong_output_is_refused(capsys, output, reason):
    SERIES.to_csv("station.csv")
    Path("link.csv").symlink_to("station.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["report", "station.csv", "-o", output]) == 1
    assert reason in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize(
    ("module", "step", "raised", "message"),
    [
        (command, "render", KeyboardInterrupt(), "Interrupted."),
        (os, "fsync", KeyboardInterrupt(), "Interrupted."),
        (os, "fsync", OSError(28, "No space left"), "Cannot write 'page.html': No space left."),
    ],
)
def test_a_failure_keeps_the_old_page(monkeypatch, capsys, module, step, raised, message):
    def fail(*_):
        raise raised

    SERIES.to_csv("station.csv")
    Path("page.html").write_text("old")
    monkeypatch.setattr(module, step, fail)
    assert main(["report", "station.csv", "-o", "page.html"]) != 0
    assert capsys.readouterr() == ("", f"extremal: error: {message}\n")
    assert Path("page.html").read_text() == "old"
    assert {path.name for path in Path().iterdir()} == {"station.csv", "page.html"}


@pytest.mark.usefixtures("no_pictures")
def test_a_new_page_keeps_the_link_and_the_permissions_of_the_old():
    old = Path("private.html")
    old.touch(0o600)
    Path("page.html").symlink_to(old)
    report(SERIES)
    assert old.read_text(encoding="utf-8").endswith("</html>\n")
    assert stat.S_IMODE(old.stat().st_mode) == 0o600


def test_several_stations_name_only_flags_that_a_report_has(capsys):
    pd.concat({"Rome": SERIES, "Oslo": SERIES}, names=["city"]).to_csv("cities.csv")
    assert main(["report", "cities.csv", "-o", "page.html"]) == 1
    assert capsys.readouterr().err.endswith("Choose one with --where city=Rome.\n")

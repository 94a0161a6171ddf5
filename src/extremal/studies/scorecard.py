"""Each published number beside ours. Only this module reads the published values."""

import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from extremal.studies.designs import Departure

COLUMNS = [
    *("paper", "item", "cell", "published", "reproduced", "tolerance", "verdict", "note"),
    "distance",
]
CLAIMS = "Claims in words"  # The item of the rows that test a sentence, and hold no number.
VERDICTS = ("match", "differs", "not comparable")
NO_CAUSE = "No cause was found."
CHANGED = "No verdict: this is not the paper's design."


@cache
def _published(paper: str) -> pd.DataFrame:
    with (files("extremal.studies") / "published" / f"{paper}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=str, keep_default_na=False)


def published(paper: str, item: str) -> pd.DataFrame:
    """The cells of one table: `value`, half a unit of its last digit, and the paper's runs."""
    rows = _published(paper).loc[lambda table: table["item"] == item].set_index("cell")
    decimals = rows["published"].str.partition(".")[2].str.len()
    return pd.DataFrame(
        {
            "value": rows["published"].astype(float),
            "rounding": 0.5 * 10.0**-decimals,
            "replications": rows["replications"].replace("", "nan").astype(float),
        }
    )


def worth_showing(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """The cells that the paper prints, or all of ours if the reader has changed the design."""
    if not Departure.of(ours).changed:
        ours = ours[ours["cell"].isin(theirs.index)]
    return ours.reset_index(drop=True)


def score(paper: str, item: str, ours: pd.DataFrame) -> pd.DataFrame:
    """The scorecard's rows for those cells of `ours` that the paper prints.

    `ours` has the columns `cell` and `reproduced`, and may have:

    `error`, `replications`
        For a simulated figure, our standard error and our number of runs. The paper's error is
        taken to be ours at its own number of runs, and three errors of the difference are allowed.
    `out_of`
        For a rate, 1 or 100. Its error is then the binomial one of both studies' runs pooled, which
        is not zero when ours alone all agree.
    `cause`
        The note for a cell that turns out to differ.
    `remark`
        The note for a cell that turns out to match.
    `not_comparable`
        If not empty, why no verdict is possible.

    The result keeps the other columns of `ours`, after those of the scorecard. If the design was
    changed, it also keeps the cells that the paper lacks.
    """
    theirs = published(paper, item)
    ours = worth_showing(ours, theirs)
    theirs = theirs.reindex(ours["cell"]).reset_index(drop=True)
    tolerance = theirs["rounding"]
    if "error" in ours:
        ratio = (ours["replications"] / theirs["replications"]).fillna(0)
        error = ours["error"]
        if "out_of" in ours:
            rate = (ratio * ours["reproduced"] + theirs["value"]) / (1 + ratio)
            pooled = np.sqrt(rate * (ours["out_of"] - rate).clip(lower=0) / ours["replications"])
            error = error.where(ours["out_of"].isna(), pooled)
        tolerance = tolerance + 3 * error.fillna(0) * np.sqrt(1 + ratio)
    # 0.125 may be printed as 0.12, and its distance must not exceed 0.005 by a rounding error.
    agrees = (ours["reproduced"] - theirs["value"]).abs() <= tolerance * (1 + 1e-9)
    return verdicts(
        paper, item, ours.assign(published=theirs["value"], tolerance=tolerance), agrees
    )


def verdicts(paper: str, item: str, cells: pd.DataFrame, agrees: pd.Series) -> pd.DataFrame:
    """Add the verdict and the note to cells that have been compared.

    Unless they bring their own, the `distance` is ours minus the paper's, as a share of the latter.
    """
    if "distance" not in cells:
        difference, size = cells["reproduced"] - cells["published"], cells["published"].abs()
        cells = cells.assign(
            distance=(difference / size.where(size > 0)).mask(difference == 0, 0.0)
        )
    notes = cells.reindex(columns=["not_comparable", "cause", "remark"]).astype(object)
    reason, cause, remark = (text.where(text.notna(), "") for _, text in notes.items())
    cases = [reason != "", agrees]
    rows = cells.assign(
        paper=paper,
        item=item,
        tolerance=cells["tolerance"].where(reason == "", math.nan),
        verdict=np.select(cases, ["not comparable", "match"], "differs"),
        note=np.select(cases, [reason, remark], cause.replace("", NO_CAUSE)),
    )
    if "off_design" in rows:
        rows = withhold(rows, rows["off_design"].eq(True) | rows["published"].isna())
    return rows[COLUMNS + [name for name in rows if name not in COLUMNS]]


def withhold(rows: pd.DataFrame, which: pd.Series) -> pd.DataFrame:
    """Take the verdict from some rows, because their design is not the paper's."""
    return rows.assign(
        tolerance=rows["tolerance"].mask(which),
        distance=rows["distance"].mask(which),
        verdict=rows["verdict"].mask(which, ""),
        note=rows["note"].mask(which, CHANGED),
    )


def tally(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """How many cells have each verdict."""
    counts = pd.DataFrame({verdict: rows["verdict"] == verdict for verdict in VERDICTS})
    return counts.groupby([rows[name] for name in by], sort=False).sum()


def claim_rows(claims: pd.DataFrame, paper: str) -> pd.DataFrame:
    """Tested claims in the scorecard's form: one that holds matches, and one that fails differs."""
    verdict = claims["holds"].map({True: "match", False: "differs"}).fillna("")
    rows = claims.assign(paper=paper, item=CLAIMS, verdict=verdict)
    return rows.rename(columns={"claim": "cell", "evidence": "note"}).reindex(columns=COLUMNS)


def summary(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The tally, how much a match allows, and how far the other cells lie from the paper."""

    def shares(values: pd.Series) -> Any:
        return values.abs().groupby([rows[name] for name in by], sort=False)

    def percent(values: pd.Series) -> pd.Series:
        return values.map(lambda v: "" if math.isnan(v) else f"{v:.{0 if v >= 0.0095 else 2}%}")

    def distances(verdict: str) -> pd.Series:
        apart = shares(rows["distance"].where(rows["verdict"] == verdict))
        median, largest = percent(apart.median()), percent(apart.max())
        return median.where(median == largest, median + " (" + largest + ")")

    allowed = rows["tolerance"] / rows["published"].where(rows["published"] != 0)
    counts = tally(rows, by)
    table = {
        ("match", "count"): counts["match"],
        ("match", "allowed"): percent(shares(allowed).median()),
    }
    for verdict in VERDICTS[1:]:
        table |= {(verdict, "count"): counts[verdict], (verdict, "off by"): distances(verdict)}
    return pd.DataFrame(table)


def for_reading(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows for a table of few columns. The number after a model's name in a cell is its theta."""
    cell = rows["cell"].str.replace(r"^(ARCH|ARMAX) ([\d.]+),", r"\1, θ = \2,", regex=True)
    numbers = {"paper": "published", "ours": "reproduced"}
    table = {"cell": rows["item"] + ": " + cell}
    table |= {
        new: rows[old].map("{:.4g}".format, na_action="ignore") for new, old in numbers.items()
    }
    table["off by"] = rows["distance"].map("{:+.1%}".format, na_action="ignore")
    table["note"] = rows["verdict"].str.capitalize() + ". " + rows["note"]
    return pd.DataFrame(table).reset_index(drop=True)


def beside(
    rows: pd.DataFrame, index: str | list[str], column: str | pd.Series, **ours: str
) -> pd.DataFrame:
    """A paper's table in its own shape, with our value to the right of each published one.

    `ours` maps headings to columns of `rows`; by default "ours" shows `reproduced`.
    """
    sources = {"paper": "published"} | (ours or {"ours": "reproduced"})
    keys = [index] if isinstance(index, str) else index
    labels = rows[column] if isinstance(column, str) else column
    groups = rows.set_index(keys).groupby(labels.to_numpy(), sort=False)
    return pd.concat(
        {
            (label, name): group[source]
            for label, group in groups
            for name, source in sources.items()
        },
        axis=1,
        sort=False,
    )

"""What the book's pages share: their settings, their tables, and the numbers in their prose."""

import html
import platform
import time
import warnings
from importlib.metadata import version
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from extremal.plots import use_style
from extremal.studies.runner import scale, scaled
from extremal.studies.scorecard import COLUMNS, tally

SCORECARD_TYPE = "application/vnd.extremal.scorecard+csv"
GLUE_PREFIX = "application/papermill.record/"

Digits = int | dict[Any, int]


def _display(bundle: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    from IPython.display import publish_display_data

    publish_display_data(bundle, metadata)


def _glue(name: str, bundle: dict[str, Any]) -> None:
    """Store an output under a name, as `myst_nb.glue` does; readers need not have that package."""
    hidden = {GLUE_PREFIX + kind: content for kind, content in bundle.items()}
    _display(hidden, {"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}})


def _as_html(table: pd.DataFrame, digits: Digits, wrap: bool = False) -> str:
    def formatter(places: int) -> Any:
        def text(value: Any) -> str:
            if isinstance(value, bool):
                return "yes" if value else "no"
            return f"{value:z.{places}f}" if isinstance(value, float) else str(value)

        return text

    places = digits if isinstance(digits, dict) else dict.fromkeys(table.columns, digits)
    shown = table.astype(object)
    for column, name in enumerate(table.columns):
        cells = shown.iloc[:, column]
        shown.iloc[:, column] = cells.map(formatter(places.get(name, 2))).where(cells.notna(), "")
    named = any(name is not None for name in table.index.names) or table.index.dtype.kind == "O"
    if named and table.columns.nlevels == 1:
        shown, named = shown.rename_axis(columns=None), True
        shown.index.names = [name or " " * (i + 1) for i, name in enumerate(shown.index.names)]
        shown, named = shown.reset_index(), False
    with pd.option_context("display.max_colwidth", None):
        markup = shown.to_html(index=named, index_names=False, border=0, justify="right")
    kind = "wraps" if wrap else "scrolls"
    return f'<div class="{kind}" tabindex="0" style="overflow-x: auto">{markup}</div>'


class Page:
    """Create one in the first cell of a page. It sets the plot style and starts the clock."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._started = time.perf_counter()
        plt.close(plt.figure())  # Loads the notebook's back end, which would reset the style later.
        use_style()
        if scale() == "quick":
            self.notice(
                "Quick scale: the simulations on this page use a twentieth of their replications. "
                "The figures are noisier than in the full book, and may not bear out the text."
            )

    @staticmethod
    def replications(full: int) -> int:
        """The given count, cut if `EXTREMAL_SCALE` is "quick"."""
        return scaled(full)

    @staticmethod
    def notice(text: str) -> None:
        box = 'class="notice" style="border-left: 4px solid #E69F00; padding: 0.4em 0.8em"'
        _display({"text/html": f"<p {box}>{html.escape(text)}</p>", "text/plain": text})

    def use_r(self) -> None:
        """Enable `%%R` cells. Without R they show a notice, so that the page still runs."""
        from IPython import get_ipython
        from IPython.utils.capture import capture_output

        from extremal.r import version as r_version

        def skip(line: str, cell: str) -> None:
            self.notice("R is not installed, so this cell was not run.")

        if r_version() is None:
            get_ipython().register_magic_function(skip, "cell", "R")
        else:
            # Loading leaves warnings in Python and in R, which the first cell would else print.
            with warnings.catch_warnings(action="ignore"), capture_output():
                get_ipython().run_line_magic("load_ext", "rpy2.ipython")
                get_ipython().run_cell_magic("R", "", "invisible(NULL)")

    @staticmethod
    def quote(spec: str = "", /, **values: Any) -> None:
        """Format values for the prose, which calls them up with the `glue:text` role."""
        for name, value in values.items():
            # MyST-NB reads this as a literal: unquoted, 0.50 would lose a digit.
            _glue(name, {"text/plain": repr(format(value, spec))})

    @staticmethod
    def keep(name: str, figure: Figure) -> None:
        """Store a figure for a `glue:figure` directive, in place of showing it."""
        from IPython.core.formatters import format_display_data

        _glue(name, format_display_data(figure)[0])
        plt.close(figure)

    @staticmethod
    def table(
        table: pd.DataFrame, digits: Digits = 2, *, folded: str | None = None, wrap: bool = False
    ) -> None:
        """Show a table, behind the summary line `folded` if given. `wrap` is for sentences."""
        markup = _as_html(table, digits, wrap)
        if folded:
            markup = f"<details><summary>{html.escape(folded)}</summary>{markup}</details>"
        _display({"text/html": markup, "text/plain": f"<table of {len(table)} rows>"})

    @staticmethod
    def scorecard(rows: pd.DataFrame) -> None:
        """Sum up comparisons with a paper, and hand their rows to the book's scorecard."""
        markup = _as_html(tally(rows, ["item"]), 0)
        others = rows.loc[rows["verdict"] != "match", COLUMNS[1:]]
        if len(others):
            details = _as_html(others.reset_index(drop=True), 3, wrap=True)
            markup += f"<details><summary>The cells that do not match</summary>{details}</details>"
        csv = rows[COLUMNS].to_csv(index=False, float_format="%.6g")
        _display({"text/html": markup, "text/plain": "<scorecard>", SCORECARD_TYPE: csv})

    def r_check(self, table: pd.DataFrame, *, folded: bool = True) -> None:
        """Sum up a table of `extremal.r.agreement` by function, with every value folded away."""
        groups = table.assign(gap=table["difference"].abs()).groupby(
            ["function", "source"], sort=False
        )
        summary = groups.agg(values=("gap", "size"), agree=("agrees", "sum"), gap=("gap", "max"))
        summary["gap"] = summary["gap"].map("{:.0e}".format).replace("0e+00", "0")
        self.table(summary.rename(columns={"gap": "largest difference"}))
        if folded:
            columns = ["series", "function", "arguments", "quantity", "ours", "r", "agrees"]
            self.table(table[columns].reset_index(drop=True), 6, folded="Every value")

    def finish(self) -> None:
        """The last line of a page: its seed, scale, versions and run time."""
        packages = ("extremal", "numpy", "scipy", "pandas", "numba", "matplotlib")
        versions = ", ".join(f"{name} {version(name)}" for name in packages)
        text = (
            f"Seed {self.seed}; {scale()} scale; Python {platform.python_version()}, {versions}; "
            f"run time {time.perf_counter() - self._started:.0f} s."
        )
        _display(
            {"text/html": f'<p class="colophon"><small>{text}</small></p>', "text/plain": text}
        )

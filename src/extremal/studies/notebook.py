"""What the book's pages share: their settings, their tables, and the numbers in their prose."""

import html
import math
import os
import platform
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from extremal.concerns import ExtremalWarning
from extremal.plots.style import as_png, use_style
from extremal.progress import in_live_notebook
from extremal.studies import designs, markup
from extremal.studies.designs import Departure
from extremal.studies.runner import scale, scaled
from extremal.studies.scorecard import COLUMNS, claim_rows, for_reading, summary, withhold

SCORECARD_TYPE = "application/vnd.extremal.scorecard+csv"
GLUE_PREFIX = "application/papermill.record/"
CHANGED_DESIGN = "You have changed the design"
CANNOT_DECIDE = (
    "This study ran with far fewer replications than in the full book, so it cannot decide a close "
    "comparison. Where its results contradict the text, chance may be the cause."
)
CONTRADICTED = "This run does not bear out the text"
SUMMARY_KEY = (
    "“Allowed” is the median tolerance, and “off by” the median distance from the paper, with the "
    "largest in brackets. Both are shares of the published number."
)


def is_strict() -> bool:
    """The setting `EXTREMAL_STRICT`, with which doubts that a reader could pass over are errors."""
    return os.environ.get("EXTREMAL_STRICT", "0") not in ("", "0")


def how_many(count: int, total: int) -> str:
    """A count that reads well for any value: "all nine", "one of the nine", "24 of the 27"."""
    words = ["none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]
    part, whole = (words[n] if total < len(words) or n == 0 else str(n) for n in (count, total))
    return f"all {whole}" if count == total else f"{part} of the {whole}"


def _display(bundle: dict[str, Any], metadata: dict[str, Any] | None = None) -> None:
    from IPython.display import publish_display_data

    publish_display_data(bundle, metadata)


def _glue(name: str, bundle: dict[str, Any], prefix: str, **metadata: Any) -> None:
    """Name an output, as `myst_nb.glue` does. With a prefix on its types, it is not shown."""
    renamed = {prefix + kind: content for kind, content in bundle.items()}
    _display(renamed, {"scrapbook": {"name": name, "mime_prefix": prefix}} | metadata)


def _draw_figures_once() -> None:
    from IPython import get_ipython

    def picture(figure: Figure) -> bytes | None:
        return as_png(figure) if figure.axes else None

    if shell := get_ipython():
        shell.display_formatter.formatters["image/png"].for_type(Figure, picture)


class Page:
    """Create one in the first cell of a page. It sets the plot style and starts the clock."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._started = time.perf_counter()
        plt.close(plt.figure())  # Loads the notebook's back end, which would reset the style later.
        use_style()
        if "inline" in plt.get_backend():
            plt.uninstall_repl_displayhook()  # It draws each figure once more, for no one to see.
            _draw_figures_once()
        self._changed, self._cut_down = False, scale() == "quick"
        self._claims: list[pd.DataFrame] = []
        designs.listener = self._tell
        if scale() == "quick":
            self.notice(
                "Quick scale: a long simulation uses a twentieth of its replications, and says so "
                "beside its results."
            )

    def _tell(self, departure: Departure) -> None:
        if departure.changed:
            self.notice(
                f"{CHANGED_DESIGN} ({', '.join(departure.changed)}). The tables and figures follow "
                "your design, and get no verdicts. The prose, the captions and the paper's numbers "
                "describe the original."
            )
            if not self._changed:
                self._show_doubts_as_notices()
            self._changed = True
        if departure.cut_down:
            self.notice(CANNOT_DECIDE)
            self._cut_down = True

    def _show_doubts_as_notices(self) -> None:
        """A reader's design may well have few clusters. That is worth saying, and no fault."""
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, ExtremalWarning):
                self.notice(str(message))
            else:
                usual(message, category, *place, **more)

        warnings.showwarning = show
        warnings.simplefilter("default", ExtremalWarning)

    @contextmanager
    def cautions(self) -> Iterator[None]:
        """For a cell that misuses an estimator on purpose: show its first warning as a notice."""
        with warnings.catch_warnings(
            record=True, action="always", category=ExtremalWarning
        ) as seen:
            yield
        for warning in seen[:1]:
            self.notice(f"The library cautions: {warning.message}")

    def recall(self, results: pd.DataFrame) -> None:
        """Repeat a study's notices beside results that stand far below it."""
        self._tell(Departure.of(results))

    @contextmanager
    def for_prose(self) -> Iterator[None]:
        """Wrap the numbers for sentences that name a model or a cell which a reader may remove."""
        try:
            yield
        except (LookupError, ValueError):
            if not self._changed:
                raise

    @contextmanager
    def checks(self) -> Iterator[None]:
        """Wrap assertions of what the prose says. The message of each quotes its sentence.

        They bind the book's own design at full scale. A failure stops a strict build, and else
        leaves a notice, since a reader may have changed the seed.
        """
        try:
            yield
        except Exception as error:
            if self._changed or self._cut_down:
                return
            if is_strict() or not isinstance(error, AssertionError):
                raise
            self.notice(f"{CONTRADICTED}: “{error}”.")

    @staticmethod
    def replications(full: int) -> int:
        """The given count, cut if `EXTREMAL_SCALE` is "quick"."""
        return scaled(full)

    @staticmethod
    def notice(text: str) -> None:
        _display({"text/html": markup.notice(text), "text/plain": text})

    def use_r(self) -> None:
        """Enable `%%R` cells. Without R they show a notice, so that the page still runs."""
        from IPython import get_ipython
        from IPython.utils.capture import capture_output

        from extremal.r.bridge import problem

        def skip(line: str, cell: str) -> None:
            self.notice(f"This cell was not run. {problem()}")

        if problem():
            get_ipython().register_magic_function(skip, "cell", "R")
        else:
            # Loading leaves warnings in Python and in R, which the first cell would else print.
            with warnings.catch_warnings(action="ignore"), capture_output():
                get_ipython().run_line_magic("load_ext", "rpy2.ipython")
                get_ipython().run_cell_magic("R", "", "invisible(NULL)")

    @staticmethod
    def quote(spec: str = "", /, **values: Any) -> None:
        """Format values for the prose, which calls them up with the `glue:text` role."""
        if in_live_notebook():  # Its prose has the book's numbers written out.
            return
        for name, value in values.items():
            # MyST-NB reads this as a literal: unquoted, 0.50 would lose a digit.
            _glue(name, {"text/plain": repr(format(value, spec))}, GLUE_PREFIX)

    @staticmethod
    def answer(question: str, value: float, within: float = 0.005) -> None:
        """Show a result of a solution. The assignments accept an answer `within` so much of it."""
        digits = 0 if within >= 0.5 else math.ceil(-math.log10(within))
        text = f"{question}: {value:z.{digits}f}"
        about = {"question": question, "value": float(value), "within": within}
        shown = f'<div class="answer">{html.escape(text)}</div>'
        _display({"text/html": shown, "text/plain": text}, {"answer": about})

    @staticmethod
    def keep(name: str, figure: Figure, *, tab: str = "", caption: str = "", alt: str = "") -> None:
        """Show a figure and its caption. The directive `kept-figures` sets them out in tabs."""
        from IPython.core.formatters import format_display_data

        about = {"tab": tab, "caption": caption, "alt": alt}
        _glue(name, format_display_data(figure)[0], "", kept_figure=about)
        plt.close(figure)
        if caption:
            _display({"text/html": f"<p>{html.escape(caption)}</p>", "text/plain": caption})

    @staticmethod
    def table(
        table: pd.DataFrame,
        digits: markup.Digits = 2,
        *,
        folded: str | None = None,
        wrap: bool = False,
        best: pd.DataFrame | None = None,
    ) -> None:
        """Show a table, behind the summary line `folded` if given. `wrap` is for sentences.

        The cells at which `best` is true are set in bold.
        """
        kept = [name not in designs.MARKS for name in table.columns]
        shown = markup.table(table.loc[:, kept], digits, wrap, best)
        if folded:
            shown = markup.folded(shown, folded)
        _display({"text/html": shown, "text/plain": f"<table of {len(table)} rows>"})

    def claims(self, judge: Callable[[pd.DataFrame], pd.DataFrame], results: pd.DataFrame) -> None:
        """Test a paper's claims on a study's results, if these can decide them."""
        departure = Departure.of(results)
        if departure.changed:
            self.notice("The paper's claims are about its own design, so they are not tested here.")
            return
        claims = judge(results)[["claim", "holds", "evidence"]]
        self._claims.append(claims.assign(holds="cannot decide") if departure.cut_down else claims)
        self.table(self._claims[-1], wrap=True)

    def scorecard(self, rows: pd.DataFrame, *studies: pd.DataFrame) -> None:
        """Sum up comparisons with a paper, and hand their rows to the book's scorecard.

        The claims that the page has tested count too. If the design was changed, or that of
        the other `studies`, no row gets a verdict.
        """
        departure = Departure.of(pd.concat([rows, *studies]))
        rows = rows.dropna(subset="published")
        if departure.changed:
            rows = withhold(rows, rows["published"].notna())
            shown = markup.notice(f"No verdicts: {CHANGED_DESIGN.lower()}.")
        else:
            self.recall(rows)
            if self._claims:
                # Running a cell again must not count its claims twice.
                claims = pd.concat(self._claims).drop_duplicates("claim", keep="last")
                rows = pd.concat([rows, claim_rows(claims, rows["paper"].iloc[0])])
            rows = rows.reset_index(drop=True)
            shown = (
                markup.table(summary(rows, ["item"]), 0) + f"<p><small>{SUMMARY_KEY}</small></p>"
            )
            others = rows.loc[rows["verdict"] != "match", COLUMNS]
            if len(others):
                listed = markup.table(for_reading(others), 4, wrap=True)
                shown += markup.folded(listed, "What does not match")
        csv = rows[COLUMNS].to_csv(index=False, float_format="%.6g")
        _display({"text/html": shown, "text/plain": "<scorecard>", SCORECARD_TYPE: csv})

    def r_check(self, table: pd.DataFrame, *, folded: bool = True) -> None:
        """Sum up a table of `extremal.r.agreement` by function, with every value folded away."""
        groups = table.assign(difference=table["difference"].abs()).groupby(
            ["function", "source"], sort=False
        )
        summary = groups.agg(
            values=("difference", "size"), agree=("agrees", "sum"), difference=("difference", "max")
        )
        summary["difference"] = summary["difference"].map("{:.0e}".format).replace("0e+00", "0")
        self.table(summary.rename(columns={"difference": "largest difference"}))
        if folded:
            columns = ["series", "function", "arguments", "quantity", "ours", "r", "agrees"]
            self.table(table[columns].reset_index(drop=True), 6, folded="Every value", wrap=True)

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

"""The one style of the book, in which an estimator keeps its colour."""

import io
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
CYCLE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#666666")
GREY = "#888888"
WIDTH = 6.4

# The first name that a label starts with decides; what follows the name marks a variant.
_ESTIMATORS = {
    "Automatic": "#000000",
    "Local dependence": "#0072B2",
    "Intervals": "#E69F00",
    "Ferro": "#E69F00",
    "Runs": "#CC79A7",
    "Blocks": "#882255",
    "Hsing": "#882255",
    "K-gaps": "#56B4E9",
    "D-gaps": "#332288",
    "IWLS": "#997700",
    "Pseudo-likelihood": "#009E73",
    "Maxima likelihood": "#009E73",
    "CFG": "#D55E00",
    "Madogram": "#AA4499",
    "Root": "#332288",
    "Block moments": "#332288",
    "Compound Poisson": "#666666",
    "Sliding blocks": "#999933",
    "Block pairs, sliding Z": "#0072B2",
    "Block pairs, disjoint Y": "#D55E00",
    "Block pairs, disjoint Z": "#CC79A7",
    "Block pairs": "#117733",
    "Regenerative blocks": "#004488",
    "Regenerative runs": "#BB5566",
}
_DASHES = ("-", "--", ":", "-.")

STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.2),
    "figure.dpi": 130,
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",  # Opaque, so that a figure stays legible in a dark theme.
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=CYCLE),
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ECECEC",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
}


def use_style() -> None:
    """Give all later figures the book's style."""
    mpl.rcParams.update(STYLE)


def as_png(figure: Figure) -> bytes:
    """Draw a figure once. `savefig` would rehearse it first, and Jupyter would measure it too."""
    picture, own = io.BytesIO(), figure.canvas
    try:
        FigureCanvasAgg(figure).print_png(picture, metadata={"Software": None})  # type: ignore[no-untyped-call]
    finally:
        figure.set_canvas(own)
    return picture.getvalue()


def colour(estimator: str) -> str | None:
    """The colour of an estimator, such as "K-gaps" or "CFG, disjoint"; None for another name."""
    return next((value for name, value in _ESTIMATORS.items() if estimator.startswith(name)), None)


def line_styles(labels: Iterable[Any]) -> dict[Any, dict[str, Any]]:
    """A colour for each label, and a different dash for each label that shares a colour."""
    styles: dict[Any, dict[str, Any]] = {}
    for place, label in enumerate(labels):
        shade = colour(str(label)) or CYCLE[place % len(CYCLE)]
        earlier = sum(style["color"] == shade for style in styles.values())
        styles[label] = {"color": shade, "linestyle": _DASHES[earlier % len(_DASHES)]}
    return styles


def plain(text: object) -> str:
    """Keep a name from the data as text: Matplotlib would read a pair of dollar signs as maths."""
    return str(text).replace("$", r"\$")

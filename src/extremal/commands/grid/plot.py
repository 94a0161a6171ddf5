"""A first look at the results: a map of each, with some cells marked."""

import math
from typing import Any

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extremal.commands.grid.target import Layout
from extremal.commands.wording import visible
from extremal.files.cf import axis_of
from extremal.plots.style import CYCLE, STYLE, as_png, plain

_EMPTY = "#E4E4E4"
_MOST_NAMED, _MOST_CROSSES = 40, 45  # Along one side.


def _text(text: object) -> str:
    return plain(visible(str(text)))


def _label(array: Any) -> str:
    units = array.attrs.get("units", "1")
    return _text(array.name if units in ("1", "unknown") else f"{array.name} ({units})")


def _two_dimensions(values: Any) -> tuple[Any, str]:
    """Of further dimensions, such as levels or members, the first entry."""
    values = values.squeeze()
    is_map = [any(axis_of(c) for c in values.coords.values() if d in c.dims) for d in values.dims]
    ranked = [dim for _, dim in sorted(zip(is_map, values.dims, strict=True), key=lambda p: p[0])]
    kept = 1 if sum(is_map) == 1 else 2
    first = values.isel(dict.fromkeys(ranked[:-kept], 0))
    return first, "".join(f", {dim} {values[dim][0].item()}" for dim in ranked[:-kept])


def _places(values: Any, dim: Any) -> tuple[Any, str]:
    """Positions along a dimension: its coordinate, if that rises or falls evenly enough."""
    along = values[dim]
    if along.dtype.kind in "fiu" and len(set(np.sign(np.diff(along.to_numpy())))) == 1:
        return along.to_numpy(), _label(along)
    return np.arange(along.size), _text(dim)


def _draw_map(values: Any, marks: Any, ax: Axes, colours: dict[str, Any]) -> Any:
    if axis_of(values[values.dims[0]]) == "lon":
        values, marks = values.T, marks.T
    (y, y_label), (x, x_label) = (_places(values, dim) for dim in values.dims)
    drawn = ax.pcolormesh(x, y, values.to_numpy(), rasterized=True, **colours)
    # On a fine grid a cross stands for the cell under it.
    thin = tuple(slice(None, None, math.ceil(size / _MOST_CROSSES)) for size in values.shape)
    rows, columns = np.nonzero(marks.to_numpy()[thin])
    size = min(max(90 / max(values.shape), 2.5), 6)
    ax.plot(x[thin[1]][columns], y[thin[0]][rows], "x", color="red", ms=size, mew=size / 5)
    ax.set(xlabel=x_label, ylabel=y_label, facecolor=_EMPTY)
    ax.grid(visible=False)
    return drawn


def _draw_stations(values: Any, marks: Any, ax: Axes, colours: dict[str, Any]) -> Any:
    found, is_marked = np.atleast_1d(values), np.atleast_1d(marks) > 0
    places = {axis_of(each): each for each in values.coords.values() if each.ndim == 1}
    if "lat" in places and "lon" in places:
        x, y = places["lon"].to_numpy(), places["lat"].to_numpy()
        drawn = ax.scatter(x, y, c=found, s=min(max(4000 / found.size, 4), 90), **colours)
        ax.set(xlabel=_label(places["lon"]), ylabel=_label(places["lat"]))
    else:
        drawn, x, y = None, found, np.arange(found.size)
        ax.plot(x, y, "o", color=CYCLE[0], ms=8)
        names = [each for each in values.coords.values() if each.ndim == 1]
        if names and found.size <= _MOST_NAMED:
            ax.set_yticks(y, [_text(name)[:24] for name in names[0].to_numpy().astype(str)])
        ax.set_xlabel(_label(values))
    ax.plot(x[is_marked], y[is_marked], "x", color="red")
    return drawn


def png(result: xr.Dataset, layout: Layout) -> bytes:
    panels = layout.panels
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(figsize=(7, 3.6 * len(panels) + 0.6), dpi=160)
        axes = figure.subplots(len(panels), squeeze=False)[:, 0]
        for ax, (title, variable, mask) in zip(axes, panels, strict=True):
            values = result[variable].isel(return_period=-1, missing_dims="ignore")
            (values, part), (marks, _) = map(_two_dimensions, (values, result[mask]))
            # A few wild cells must not take up the scale.
            finite = values.to_numpy()[np.isfinite(values.to_numpy())]
            low, high = (
                np.quantile(finite, [0.02, 0.98], method="nearest") if finite.size else (0, 1)
            )
            if values.ndim == 2:  # An infinite cell would be left grey.
                values = values.copy(
                    data=np.nan_to_num(values, nan=np.nan, posinf=2 * abs(high) + 1)
                )
            colours = {"cmap": "viridis", "vmin": low, "vmax": high}
            draw = _draw_map if values.ndim == 2 else _draw_stations
            if (drawn := draw(values, marks, ax, colours)) is not None:
                figure.colorbar(drawn, ax=ax, label=_label(values), extend="both")
            ax.set_title(f"{title}{_text(part)}")
        figure.suptitle(_text(result.attrs["title"]))
        figure.supxlabel(f"A red cross marks {layout.marked}. Grey has no estimate.", size=9.5)
        return as_png(figure)

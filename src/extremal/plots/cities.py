"""The map of the nine cities."""

from importlib.resources import files

import pandas as pd
from matplotlib.axes import Axes

from extremal.data.cities import CITIES
from extremal.plots.style import CYCLE, GREY
from extremal.plots.tables import axes_or_new


def city_map(ax: Axes | None = None) -> Axes:
    """Mark the cities of the temperature study on Natural Earth's coastline."""
    ax = axes_or_new(ax)
    with (files("extremal.data") / "europe.csv").open(encoding="utf-8") as file:
        coast = pd.read_csv(file, comment="#")
    for _, line in coast.groupby("line"):
        ax.plot(line["longitude"], line["latitude"], color=GREY, lw=0.7)
    for name, (latitude, longitude) in CITIES.items():
        ax.plot(longitude, latitude, "o", color=CYCLE[1], ms=6)
        backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
        ax.text(longitude + 0.6, latitude + 0.3, name, bbox=backing)
    ax.set(xlim=(-11, 29), ylim=(35, 55), xlabel="longitude (°E)", ylabel="latitude (°N)")
    ax.set_aspect(1.41)  # One over the cosine of 45 degrees.
    return ax

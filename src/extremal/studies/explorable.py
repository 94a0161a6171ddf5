"""Figures with sliders that need no kernel: Python draws every frame, and a script swaps them."""

import html
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

_WIDTH, _HEIGHT = 480, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 462, 10, 208

_SCRIPT = """
(root => {
  const {frames, labels} = JSON.parse(root.querySelector("script[type]").textContent);
  const sliders = [...root.querySelectorAll("input")];
  const show = () => {
    const place = sliders.reduce((sum, s, i) => sum * labels[i].length + s.valueAsNumber, 0);
    root.querySelector(".marks").innerHTML = frames[place][0];
    root.querySelector(".reading").textContent = frames[place][1];
    sliders.forEach((slider, i) => {
      slider.setAttribute("aria-valuetext", labels[i][slider.value]);
      slider.parentNode.querySelector("b").textContent = labels[i][slider.value];
    });
  };
  sliders.forEach(slider => slider.addEventListener("input", show));
  show();
})
"""


@dataclass(frozen=True)
class Canvas:
    """Turns data into SVG marks on fixed axes. The default colour follows the page's theme."""

    xlim: tuple[float, float]
    ylim: tuple[float, float]
    xlabel: str
    ylabel: str

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> list[tuple[int, int]]:
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        across, up = (
            np.interp(x, self.xlim, (_LEFT, _RIGHT)),
            np.interp(y, self.ylim, (_BOTTOM, _TOP)),
        )
        return [(round(a), round(b)) for a, b in zip(across, up, strict=True)]

    @staticmethod
    def _path(steps: str, colour: str, width: float, extra: str = "") -> str:
        paint = f'fill="none" stroke="{html.escape(colour)}" stroke-width="{width}"'
        return f'<path d="{steps}" {paint} {extra}/>'

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str = "currentColor", dashed: bool = False
    ) -> str:
        steps = "M" + " ".join(f"{a},{b}" for a, b in self._pixels(x, y))
        return self._path(steps, colour, 1, 'stroke-dasharray="5 3"' if dashed else "")

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, square: bool = False) -> str:
        steps = "".join(f"M{a},{b}h0.1" for a, b in self._pixels(x, y))
        return self._path(steps, colour, 5.5, f'stroke-linecap="{"square" if square else "round"}"')

    def bars(self, x: ArrayLike, heights: ArrayLike, colour: str, width: float = 6) -> str:
        steps = "".join(f"M{a},{_BOTTOM}V{b}" for a, b in self._pixels(x, heights))
        return self._path(steps, colour, width)

    def axes(self) -> str:
        def text(x: float, y: float, label: object, anchor: str = "middle", extra: str = "") -> str:
            place = f'x="{x}" y="{y}" text-anchor="{anchor}"'
            return f"<text {place} {extra}>{html.escape(str(label))}</text>"

        def ticks(low: float, high: float) -> list[float]:
            return [
                t
                for t in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
                if low <= t <= high + 1e-9
            ]

        xs, ys, middle = ticks(*self.xlim), ticks(*self.ylim), (_TOP + _BOTTOM) / 2
        marks = [self._path(f"M{_LEFT},{_TOP}V{_BOTTOM}H{_RIGHT}", "currentColor", 1)]
        marks += [
            text(a, _BOTTOM + 17, f"{t:g}")
            for t, (a, _) in zip(xs, self._pixels(xs, 0), strict=True)
        ]
        marks += [
            text(_LEFT - 5, b + 4, f"{t:g}", "end")
            for t, (_, b) in zip(ys, self._pixels(0, ys), strict=True)
        ]
        marks.append(text((_LEFT + _RIGHT) / 2, _HEIGHT - 5, self.xlabel))
        marks.append(text(12, middle, self.ylabel, extra=f'transform="rotate(-90 12 {middle})"'))
        return f'<g fill="currentColor" font-size="13">{"".join(marks)}</g>'


@dataclass(frozen=True)
class Explorable:
    """`draw(*values)` gives the marks and a sentence for each setting of the controls.

    `name` must be unique on its page, and `description` is the alt text.
    """

    name: str
    description: str
    canvas: Canvas
    controls: Mapping[str, Sequence[Any]]
    draw: Callable[..., tuple[str, str]]
    background: str = ""

    def __repr__(self) -> str:
        return f"<explorable: {self.description}>"

    def _repr_html_(self) -> str:
        frames = [self.draw(*values) for values in product(*self.controls.values())]
        labels = [[f"{value:g}" for value in values] for values in self.controls.values()]
        starts = [len(values) // 2 for values in labels]
        marks, reading = frames[np.ravel_multi_index(starts, [len(values) for values in labels])]
        sliders = "".join(
            f'<label style="display: block">{html.escape(title)}: <b>{values[start]}</b>'
            f'<input type="range" min="0" max="{len(values) - 1}" value="{start}" '
            f'aria-label="{html.escape(title)}" style="width: 98%"></label>'
            for title, values, start in zip(self.controls, labels, starts, strict=True)
        )
        data = json.dumps({"frames": frames, "labels": labels}).replace("<", "\\u003c")
        key = f"explorable-{self.name.encode().hex()}"
        return (
            f'<div class="explorable" id="{key}" style="max-width: 640px">{sliders}'
            f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
            f'aria-label="{html.escape(self.description)}">'
            f'{self.canvas.axes()}{self.background}<g class="marks">{marks}</g></svg>'
            f'<p class="reading" aria-live="polite" style="min-height: 3.2em">'
            f"{html.escape(reading)}</p>"
            f'<script type="application/json">{data}</script></div>'
            f'<script>{_SCRIPT}(document.getElementById("{key}"));</script>'
        )

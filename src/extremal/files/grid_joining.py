"""Whether the files of a grid belong together, and the order in which they follow each other."""

import datetime
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from extremal.concerns import Concern, concern

TIME = "time"
_SPELLINGS = {
    "K": r"kelvins?|k|deg(rees?)?_?k(elvin)?",
    "degC": r"(deg(rees?)?_?|°)?c(elsius)?",
    "m": r"met(er|re)s?",
    "mm": r"millimet(er|re)s?",
    "s": r"sec(onds?)?",
    "d": r"days?",
    "h": r"hr|hours?",
    "%": r"percent",
    "Pa": r"pascals?",
}
# What CMIP and CORDEX call the model, the model that drives it, and the member of the ensemble.
_ORIGIN = {
    "model": ("source_id", "model_id"),
    "driving model": ("driving_source_id", "driving_model_id"),
    "member": (
        "variant_label",
        "driving_variant_label",
        "driving_model_ensemble_member",
        "realization",
    ),
    "scenario": ("experiment_id", "driving_experiment_id"),
}
_PAST = r"(esm-)?hist.*|20c3m"
_LONGEST_OVERLAP = datetime.timedelta(days=31)
_MOST_REPEATED = 0.1


class Part(NamedTuple):
    """The variable of one file, along `TIME`, with the file's own attributes."""

    name: str
    array: Any
    attrs: dict[str, Any]

    @property
    def dates(self) -> Any:
        return self.array.indexes[TIME]


def _unit(text: object) -> list[tuple[str, int]]:
    """The factors with their powers, so that "m/s", "m s-1" and "m s**-1" are the same."""
    written = re.sub(r"(?i)\b(deg(?:rees?)?) ", r"\1_", re.sub(r"\*\*|\^", "", str(text)))
    factors = []
    for slash, word, power in re.findall(
        r"(/?) *([^\W\d]+|[%°]\w*|[\d.]+(?:e-?\d+)?)(-?\d+)?", written
    ):
        known = (unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, word, re.I))
        factors.append((next(known, word), int(power or 1) * (-1 if slash else 1)))
    return sorted(factors)


def _is_same(ours: Any, theirs: Any) -> bool:
    if theirs is None or set(ours.dims) != set(theirs.dims):
        return False
    a, b = ours.to_numpy(), theirs.transpose(*ours.dims).to_numpy()
    if "f" not in (a.dtype.kind, b.dtype.kind) or {a.dtype.kind, b.dtype.kind} - set("fiu"):
        return bool(np.array_equal(a.astype(str), b.astype(str)))
    # One file may hold them in 32 bits.
    return np.allclose(a, b, 0, 3e-7 * np.nanmax(np.abs(a), initial=0), equal_nan=True)


def _check_alike(first: Part, other: Part) -> None:
    names = f"{first.name!r} and {other.name!r}"

    def traits(part: Part) -> dict[str, Any]:
        return {
            "variable": part.array.name,
            "units": part.array.attrs.get("units"),
            "calendar": getattr(part.dates, "calendar", "standard"),
            "dimensions": {dim: size for dim, size in part.array.sizes.items() if dim != TIME},
        }

    for (trait, ours), theirs in zip(traits(first).items(), traits(other).values(), strict=True):
        if _unit(ours) != _unit(theirs) if trait == "units" else ours != theirs:
            raise ValueError(f"{names} differ in their {trait}: {ours} and {theirs}.")
    for name, places in first.array.coords.items():
        theirs = other.array.coords.variables.get(name)
        # A single level counts too if both name it, but not a map projection's placeholder.
        is_level = places.dtype.kind in "fiu" and "grid_mapping_name" not in places.attrs
        is_place = places.ndim or (is_level and theirs is not None)
        if is_place and TIME not in places.dims and not _is_same(places.variable, theirs):
            raise ValueError(f"{names} have different grids: {name!r} differs.")


def _origin(part: Part) -> dict[str, str]:
    found = {
        trait: next((str(part.attrs[key]) for key in keys if key in part.attrs), "")
        for trait, keys in _ORIGIN.items()
    }
    if re.fullmatch(_PAST, found["scenario"]):  # Any scenario may follow it.
        found["scenario"] = ""
    methods = re.sub(r"\(.*?\)", "", str(part.array.attrs.get("cell_methods", "")))
    # In "time: maximum within days time: mean over days", the first is what was measured.
    in_time = re.search(r"time: +(?:\w+: +)*(\w+)", methods)
    found["cell_methods"] = in_time[1] if in_time else ""
    return {trait: value for trait, value in found.items() if value}


def _differences(parts: list[Part]) -> Iterator[Concern]:
    firsts: dict[str, tuple[str, str] | None] = {}
    for part in parts:
        for trait, value in _origin(part).items():
            first = firsts.setdefault(trait, (part.name, value))
            if first and first[1].casefold() != value.casefold():
                firsts[trait], names = None, f"{first[0]!r} and {part.name!r}"
                found = {"names": names, "trait": trait, "values": f"{first[1]} and {value}"}
                yield concern("files differ", "run them apart", **found)


def _without_lone_dimensions(parts: list[Part]) -> list[Part]:
    """ERA5 has its one `number` as a dimension in some files, and not in others."""
    shared = set.intersection(*(set(part.array.dims) for part in parts))
    return [
        part._replace(
            array=part.array.squeeze(
                [d for d, n in part.array.sizes.items() if n == 1 and d not in shared]
            )
        )
        for part in parts
    ]


def in_order(parts: list[Part]) -> tuple[list[Part], list[Concern]]:
    """The parts from the oldest on, with no date twice; and what is doubtful about joining them."""
    parts = _without_lone_dimensions(parts)
    for part in parts[1:]:
        _check_alike(parts[0], part)
    parts = sorted(parts, key=lambda part: (part.dates.min(), -len(part.dates)))
    joined, concerns = parts[:1], list(_differences(parts))
    spare = _MOST_REPEATED * sum(len(part.dates) for part in parts)
    for part in parts[1:]:
        end, start = joined[-1].dates.max(), part.dates.min()
        is_new = np.asarray(part.dates > end)
        if repeated := np.count_nonzero(~is_new):
            names, spare = f"{joined[-1].name!r} and {part.name!r}", spare - repeated
            if end - start >= _LONGEST_OVERLAP or spare < 0:
                raise ValueError(f"{names} overlap in time, from {start}. Leave one of them out.")
            concerns.append(concern("files overlap", names=names, count=repeated))
            part = part._replace(array=part.array.isel({TIME: is_new}))
        if is_new.any():
            joined.append(part)
    dims = parts[0].array.dims
    return [part._replace(array=part.array.transpose(*dims)) for part in joined], concerns

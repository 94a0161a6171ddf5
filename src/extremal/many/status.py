"""What became of each series, and one sentence for all of them."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from extremal.concerns import KINDS, SERIOUS, Concern

FAILED, JOINT = "error: ", " | "
_MOST_LISTED = 6
OUTSIDE = ("tail cut off", "outside valid range")


@dataclass(frozen=True, slots=True)
class Status:
    """The `warnings` with their `kinds`; or an `error` with its `origin` in the code."""

    warnings: str = ""
    kinds: tuple[str, ...] = ()
    error: str = ""
    origin: str = ""
    is_empty: bool = False
    n_outside: int = 0  # The values that a valid range has masked.

    @classmethod
    def of(cls, concerns: Sequence[Concern]) -> "Status":
        kinds = tuple(each.kind for each in concerns)
        outside = sum(each.numbers["count"] for each in concerns if each.kind in OUTSIDE)
        return cls(JOINT.join(concerns), kinds, n_outside=int(outside))

    @classmethod
    def of_error(cls, error: Exception, origin: str, *, is_empty: bool) -> "Status":
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return cls(error=f"{kind}{error}" or "ValueError", origin=origin, is_empty=is_empty)

    def __str__(self) -> str:
        return FAILED + self.error if self.error else self.warnings


def _errors(statuses: Iterable[Status]) -> Counter[Status]:
    """Errors from one origin differ only in their numbers, so the first stands for all."""
    firsts: dict[str, Status] = {}
    return Counter(firsts.setdefault(each.origin, each) for each in statuses if each.error)


def nothing_works(statuses: Iterable[Status]) -> ValueError:
    """An error with the most common cause. Empty cells, as of the sea, are the last resort."""
    errors = _errors(statuses)
    cause = max(errors, key=lambda each: (not each.is_empty, errors[each]), default=Status())
    return ValueError(f"No series gave a result. {cause.error}")


def summary(statuses: Sequence[Status]) -> list[str]:
    """The sentences of the one warning, if there is any."""

    def sentence(count: int, what: str, causes: Counter[str]) -> str:
        listed = [f"{cause} ({n:,})" for cause, n in causes.most_common(_MOST_LISTED)]
        more = "; and others" if len(causes) > _MOST_LISTED else ""
        return f"{count:,} of {len(statuses):,} series {what} {'; '.join(listed)}{more}."

    sentences = []
    if errors := _errors(statuses):
        examples = Counter({f'"{each.error}"': count for each, count in errors.items()})
        sentences.append(sentence(errors.total(), "gave no result, as with", examples))
    if warned := [dict.fromkeys(each.kinds) for each in statuses if each.kinds]:
        sentences.append(sentence(len(warned), "drew a warning:", Counter(chain(*warned))))
    return [*sentences, "See status for each."] if sentences else []


def commonest_serious(statuses: Sequence[Status], but: Collection[str]) -> list[tuple[int, str]]:
    """How many series have each kind of serious concern, and its words for the first of them."""
    counts = Counter(kind for each in statuses for kind in dict.fromkeys(each.kinds))
    found = []
    for kind, count in counts.most_common():
        if KINDS[kind].weight == SERIOUS and kind not in but:
            first = next(each for each in statuses if kind in each.kinds)
            found.append((count, first.warnings.split(JOINT)[first.kinds.index(kind)]))
    return found


def as_text(statuses: Any) -> Any:
    """An array of their texts, which stays lazy if they are."""
    if hasattr(statuses, "map_blocks"):
        return statuses.map_blocks(as_text, dtype=object)
    return np.array([str(each) for each in statuses.flat], object).reshape(statuses.shape)

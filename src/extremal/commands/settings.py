"""What the user chose, for every command alike."""

from dataclasses import dataclass
from typing import Any

from extremal.series import Record
from extremal.series.timeline import Months

DEFAULT_QUANTILE = 0.95
TUNING_FLAGS = ("quantile", "threshold", "run_length", "block_size", "seed")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A threshold is in the units of the file, in either tail."""

    lower_tail: bool = False
    quantile: float | None = None
    threshold: float | None = None
    run_length: int | None = None
    block_size: int | None = None
    confidence_level: float = 0.95
    seed: int = 0
    periods: tuple[float, ...] = ()
    event_measure: str | None = None
    per_year: float | None = None
    record_years: float | None = None
    covariate: Any = None
    at: float | None = None
    effect: str = "shift"
    months: Months | None = None
    anomalies: bool = False
    years: tuple[int, int] | None = None
    daily: str | None = None
    one_tuning: dict[str, Any] | None = None  # For the automatic estimate.

    @property
    def sign(self) -> int:
        return -1 if self.lower_tail else 1

    @property
    def event_periods(self) -> tuple[float, ...]:
        return self.periods or (100.0,)

    def upward(self, record: Record) -> Record:
        """The record with its extremes at the top."""
        return record.negated() if self.lower_tail else record

    def threshold_option(self, default: float | None) -> dict[str, Any]:
        """The threshold as it was given, or else the default quantile."""
        if self.threshold is not None:
            return {"threshold": self.threshold}
        return {"quantile": self.quantile or default}

    def upward_threshold(self) -> dict[str, Any]:
        """The threshold for `upward`. As in `decluster`, 0.05 and 0.95 both mean the lowest 5%."""
        if self.threshold is not None:
            return {"threshold": self.sign * self.threshold}
        quantile = self.quantile or DEFAULT_QUANTILE
        return {"quantile": max(quantile, 1 - quantile) if self.lower_tail else quantile}

"""The extremal index and the cluster sizes of time-series extremes."""

__version__ = "0.1.0"

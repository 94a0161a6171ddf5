"""The nine-city temperatures of Cai, Lin, Schaumburg and Wang (2026), which we may not ship."""

import hashlib
import os
import tempfile
import warnings
from pathlib import Path

import pandas as pd

FILE_NAME = "Tapp_9cities.csv"
URL = (
    "https://raw.githubusercontent.com/ohhwangch/persistence_ts/"
    f"c66d6ad852951ef079eb46734e518c73664ef864/data/processed/{FILE_NAME}"
)
SHA256 = "6d572c0e9e77371ca3a39e24230825fd57cdf6a2fd81342ef87f5e9acbe431ad"
TIMEOUT_SECONDS = 10

# Latitude and longitude, from north to south.
CITIES = {
    "London": (51.51, -0.13),
    "Paris": (48.86, 2.35),
    "Munich": (48.14, 11.58),
    "Budapest": (47.50, 19.04),
    "Milan": (45.46, 9.19),
    "Rome": (41.90, 12.50),
    "Barcelona": (41.39, 2.17),
    "Valencia": (39.47, -0.38),
    "Athens": (37.98, 23.72),
}


class DataUnavailableError(FileNotFoundError):
    """The nine-city file is not on this machine, and could not be downloaded."""


def _unavailable(cause: str) -> DataUnavailableError:
    return DataUnavailableError(
        f"{FILE_NAME} is not available: {cause}. Save {URL} in a folder, and set EXTREMAL_DATA to "
        "that folder."
    )


def _is_genuine(path: Path) -> bool:
    return hashlib.sha256(path.read_bytes()).hexdigest() == SHA256


def locate() -> Path:
    """Look in the folder `EXTREMAL_DATA`, then in the user's cache, then download once."""
    # pooch loads a progress bar that we do not use, and that warns in a notebook without widgets.
    with warnings.catch_warnings(action="ignore"):
        import pooch

    folder = os.environ.get("EXTREMAL_DATA")
    if folder and (given := Path(folder).expanduser() / FILE_NAME).is_file():
        if not _is_genuine(given):
            raise ValueError(
                f"{given} has the wrong SHA-256 hash: it is damaged or edited. Get it from {URL}."
            )
        return given
    cached = Path(pooch.os_cache("extremal")) / FILE_NAME
    if cached.is_file() and _is_genuine(cached):
        return cached
    if os.environ.get("EXTREMAL_OFFLINE", "0") not in ("", "0"):
        found = "the cached copy has the wrong hash" if cached.exists() else "no copy was found"
        raise _unavailable(f"{found}, and EXTREMAL_OFFLINE forbids a download")
    try:
        cached.parent.mkdir(parents=True, exist_ok=True)
        cached.unlink(missing_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as scratch:
            draft = Path(scratch) / FILE_NAME
            pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(URL, str(draft), None)
            if _is_genuine(draft):
                return draft.replace(cached)
    except OSError as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        reason = f"HTTP status {status}" if status else type(error).__name__
        raise _unavailable(f"the download failed ({reason})") from error
    raise _unavailable("the download has the wrong SHA-256 hash")


def nine_cities() -> pd.DataFrame:
    """Daily maximum apparent temperatures in degrees Celsius, June to August of 1940 to 2025.

    The file belongs to the replication package of Cai, Lin, Schaumburg and Wang (2026), under
    GPL-3.0, and is derived from the ERA5 reanalysis of the Copernicus Climate Change Service. It is
    read from the folder `EXTREMAL_DATA` or the user's cache, or else downloaded once, unless
    `EXTREMAL_OFFLINE` is 1.

    Returns
    -------
    DataFrame
        A column for each city, from north to south.

    Raises
    ------
    DataUnavailableError
        If it is in neither place and cannot be downloaded.
    """
    table = pd.read_csv(locate(), parse_dates=["date"])
    return table.set_index(["date", "city"])["tappmax"].unstack()[list(CITIES)]

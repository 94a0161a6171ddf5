"""The flags, and the help."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn, get_args

from extremal import __version__
from extremal.commands.methods import AUTOMATIC, METHODS
from extremal.commands.settings import DEFAULT_QUANTILE, TUNING_FLAGS, Settings
from extremal.files.options import Repeated
from extremal.series.days import STATISTICS
from extremal.tails.event_levels import MEASURES
from extremal.tails.two_periods import MAX_WINDOW, SUMMER

_SEPARATORS = {",": ",", ";": ";", "|": "|", "tab": "\t", "space": " "}
_DEFINE_EVENTS = ("quantile", "threshold", "run_length")
_OF_LEVELS = ("per_year", "record_years", "trend", "covariate")
_OF_TABLES = ("by", "where", "date", "date_format", "day_first", "decimal", "repeated", "sheet",
              "skip_rows", "separator", "encoding")  # fmt: skip


class UsageError(Exception):
    """The arguments make no sense, whatever the file holds."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message == "argument --missing: expected one argument":
            message += "; join a code that starts with a dash, as --missing=-99,9"
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """The checked arguments, with those that concern the analysis gathered in `settings`."""
    options = parser().parse_args(arguments)
    options.arguments = list(sys.argv[1:] if arguments is None else arguments)
    if options.command != "grid" and len(dict(options.where)) < len(options.where):
        raise UsageError("--where names a column twice. Give one value for each column.")
    if options.command == "compare":
        return _checked_comparison(options)
    if options.command == "estimate" and options.output is not None and options.by is None:
        raise UsageError("-o writes the table of --by. For one series, use --json.")
    given = {name: value for name in TUNING_FLAGS if (value := getattr(options, name)) is not None}
    if options.command != "report":
        has_events = options.event_level or getattr(options, "events", None) is not None
        for name in given:
            if not ((has_events or options.return_period) and name in _DEFINE_EVENTS):
                _check_use(options.method, name)
        for name in _OF_LEVELS if not options.return_period else ():
            if getattr(options, name) is not None and not (has_events and name == "per_year"):
                raise UsageError(f"{_flag(name)} serves return levels only. Add --return-period.")
    if options.event_level:
        _check_events(options)
    if (options.at is not None or options.effect) and not (options.trend or options.covariate):
        raise UsageError("--at and --effect need --trend or --covariate.")
    if options.covariate_column is not None and options.covariate is None:
        raise UsageError("--covariate-column needs --covariate.")
    if options.command == "grid" and options.one_tuning and options.method != AUTOMATIC:
        raise UsageError(
            f"--one-tuning is for the method {AUTOMATIC}. The others take their tuning from flags."
        )
    options.inputs = [name for name in (getattr(options, "file", None), options.covariate) if name]
    options.settings = Settings(
        lower_tail=options.lower_tail,
        confidence_level=options.confidence_level,
        periods=options.return_period,
        event_measure=options.event_level,
        per_year=options.per_year,
        record_years=options.record_years,
        covariate="time" if options.trend else None,
        at=options.at,
        effect=options.effect or Settings.effect,
        months=options.months,
        anomalies=options.anomalies,
        years=options.years,
        daily=options.daily,
        **given,
    )
    return options


def _check_events(options: argparse.Namespace) -> None:
    if options.run_length == 0:
        raise UsageError("--event-level needs a --run-length of at least 1.")
    if options.record_years:
        raise UsageError("--event-level needs the whole series, and not a list of peaks.")
    if options.trend or options.covariate:
        raise UsageError(
            "--event-level cannot follow a trend or a covariate. Keep one climate with --years."
        )


def _checked_comparison(options: argparse.Namespace) -> argparse.Namespace:
    if options.early[1] >= options.late[0]:
        raise UsageError("--early must end before --late begins.")
    if options.own_summer and options.months:
        raise UsageError("Give --months or --own-summer, and not both.")
    if options.window and options.window > MAX_WINDOW:
        raise UsageError(f"--window must be at most {MAX_WINDOW}.")
    options.is_grid = (options.output or "").lower().endswith((".nc", ".nc4"))
    given = [name for name in _OF_TABLES if getattr(options, name) not in (None, [])]
    if options.is_grid and (given or options.json):
        raise UsageError(
            f"A grid is read whole and saved, so {_flag([*given, 'json'][0])} has no use."
        )
    if not options.is_grid and options.own_summer:
        raise UsageError(
            "--own-summer is for a grid, with -o FILE.nc. For a southern station, give "
            "--months 12,1,2."
        )
    if not options.is_grid and (len(options.files) > 1 or options.plot):
        raise UsageError("Several files and --plot are for a grid. Add -o FILE.nc.")
    if options.is_grid:
        try:
            options.missing = [_finite(code) for code in options.missing]
        except argparse.ArgumentTypeError as error:
            raise UsageError(f"argument --missing: {error}.") from None
    options.file, options.variable, options.covariate = options.files[0], options.column, None
    options.inputs, options.months = options.files[:1], options.months or SUMMER
    names = ("lower_tail", "confidence_level", "months", "anomalies", "years", "daily")
    options.settings = Settings(
        seed=options.seed or Settings.seed, **{name: getattr(options, name) for name in names}
    )
    return options


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _check_use(method: str, option: str) -> None:
    if option not in METHODS[method].takes:
        users = ", ".join(name for name, other in METHODS.items() if option in other.takes)
        raise UsageError(
            f"The method {method} cannot use {_flag(option)}. Leave it out, or "
            f"choose a --method from {users}."
        )


def parser() -> argparse.ArgumentParser:
    # An abbreviation that works today would stop working when a flag is added.
    main = _Parser(
        prog="extremal",
        description="How strongly do the extremes of a series cluster?",
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"extremal {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, usage: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            prog=f"extremal {name}",
            usage=f"%(prog)s {usage} [options]",
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            allow_abbrev=False,
        )

    estimate = command("estimate", "FILE", "print the extremal index with its interval")
    report = command("report", "FILE -o PAGE", "write a page of plots, estimates and events")
    grid = command("grid", "FILE... -o OUT", "estimate for every cell of a NetCDF or Zarr grid")
    for each in (estimate, report):
        each.add_argument("file", metavar="FILE", help="a text, xlsx, R, Parquet or NetCDF file")
        each.add_argument("--events", metavar="CSV", help="save the dated events to this file")
    for each in (estimate, grid):
        each.add_argument(
            "--method",
            type=lambda name: name.lower().replace("_", "-"),
            choices=METHODS,
            default=AUTOMATIC,
            metavar="NAME",
            help=f"{', '.join(METHODS)} (default: {AUTOMATIC}, which needs no tuning)",
        )
    estimate.add_argument("--by", metavar="COLUMN", help="estimate for each group of rows")
    estimate.add_argument("-o", "--output", metavar="CSV", help="also save the table of --by")
    estimate.add_argument("--json", action="store_true", help="print JSON in place of text")
    report.add_argument(
        "-o", "--output", required=True, metavar="PAGE", help="the HTML file to write"
    )
    grid.add_argument(
        "files", nargs="+", metavar="FILE", help="a file, a store or a zip, or several in time"
    )
    grid.add_argument(
        "-o", "--output", required=True, metavar="OUT", help="the NetCDF file to write"
    )
    grid.add_argument("--plot", metavar="PNG", help="also draw the maps, for a first look")
    grid.add_argument(
        "--one-tuning",
        action="store_true",
        help=f"give {AUTOMATIC} one run length and one quantile in all cells, so that they compare",
    )

    for each in (estimate, report, grid):
        _add_series(each, is_grid=each is grid)
        _add_levels(each)
        _add_tuning(each)
    compare = command(
        "compare", "FILE... --early RANGE --late RANGE", "test two periods for a change"
    )
    _add_comparison(compare)
    for each in (estimate, report, compare):
        _add_reading(each)
    return main


def _add_comparison(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="a station, a table of stations, or a grid")
    for name, example in (("early", "1940-1974"), ("late", "1991-2025")):
        about = f"the {name} period, as {example}"
        add(f"--{name}", type=_years, required=True, metavar="RANGE", help=about)
    add("--by", metavar="COLUMN", help="compare each group of rows")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="save a CSV table; a name in .nc takes FILE for a grid",
    )
    add("--json", action="store_true", help="print JSON in place of text")
    add("--plot", metavar="PNG", help="also draw the maps of a grid")
    add(
        "--own-summer",
        action="store_true",
        help="on a grid, take the months 12,1,2 south of the equator; elsewhere, and by default, "
        "they are 6,7,8",
    )
    _add_series(command, is_grid=False, aliases=["--variable"])
    group = command.add_argument_group("the comparison")
    for flag, kind, default, metavar, about in (
        ("--spell", _whole(1), 2, "N", "hot days in a row"),
        ("--level-quantile", _share, 0.97, "Q", "the quantile of the record that they pass"),
        ("--fraction", _share, 0.05, "P", "the share of each period above its own threshold"),
        ("--false-discovery-rate", _share, 0.05, "P", "among the series that count as changed"),
    ):
        about += " (default: %(default)s)"
        group.add_argument(flag, type=kind, default=default, metavar=metavar, help=about)
    group.add_argument(
        "--window", type=_whole(1), metavar="D", help="of local dependence (default: from the data)"
    )
    _add_intervals(group.add_argument)


def _add_series(
    command: argparse.ArgumentParser, *, is_grid: bool, aliases: Sequence[str] = ()
) -> None:
    add = command.add_argument_group("the series").add_argument
    if is_grid:
        add("--variable", metavar="NAME", help="the variable (default: the only one along time)")
        add(
            "--missing",
            type=_finite,
            action="append",
            default=[],
            metavar="CODE",
            help="a further code for no value; may be repeated",
        )
        add("--keep-flagged", action="store_true", help="keep values outside the valid range")
    else:
        add(
            "--column",
            *aliases,
            metavar="NAME",
            help="the column of values; without a header, its number",
        )
        add(
            "--where",
            type=_condition,
            action="append",
            default=[],
            metavar="COLUMN=VALUE",
            help="keep these rows, as city=Paris; may be repeated",
        )
    add("--months", type=_months, metavar="LIST", help="keep a season, as 6,7,8 or 12,1,2")
    add("--years", type=_years, metavar="RANGE", help="keep these calendar years, as 1991-2020")
    add(
        "--daily",
        choices=STATISTICS,
        metavar="RULE",
        help=f"make one value a day of several: {', '.join(STATISTICS)}",
    )
    add("--lower-tail", action="store_true", help="study the lowest values")
    add(
        "--anomalies",
        action="store_true",
        help="take out the season and the trend; an extreme is then unusual for its date, and "
        "levels are no longer in the file's units",
    )


def _add_levels(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("return levels")
    add = group.add_argument
    add(
        "--return-period",
        type=_periods,
        default=(),
        metavar="LIST",
        help="give the levels of these periods in years, as 10,100",
    )
    add(
        "--event-level",
        nargs="?",
        const=MEASURES[0],
        type=lambda name: name.lower().replace("-", "_"),
        choices=MEASURES,
        metavar="MEASURE",
        help="give the duration (default) or the total-excess of the event of each period, or of "
        "100 years; the threshold and the run length define the events",
    )
    add_length = group.add_mutually_exclusive_group().add_argument
    add_length(
        "--per-year", type=_positive, metavar="N", help="values in a year (default: from the dates)"
    )
    add_length(
        "--record-years",
        type=_positive,
        metavar="N",
        help="the length of the record, for a list of peaks or a picked part",
    )
    add_climate = group.add_mutually_exclusive_group().add_argument
    add_climate(
        "--trend",
        action="store_const",
        const=True,
        help="give the levels for the last year's climate",
    )
    add_climate(
        "--covariate",
        metavar="FILE",
        help="the same along values by year or by date, such as the global temperature",
    )
    add("--covariate-column", metavar="NAME", help="their column, if that file has several")
    add("--at", type=_finite, metavar="VALUE", help="another year, or value of the covariate")
    add(
        "--effect",
        choices=("shift", "scale"),
        metavar="KIND",
        help="shift (default), as for temperatures, or scale, for rain and floods",
    )


def _add_tuning(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("tuning")
    add_threshold = group.add_mutually_exclusive_group().add_argument
    add_threshold(
        "--quantile",
        type=_share,
        metavar="Q",
        help=f"the threshold as a quantile (default: {DEFAULT_QUANTILE}, but return levels "
        "choose theirs)",
    )
    add_threshold(
        "--threshold", type=_finite, metavar="U", help="the threshold in the file's units"
    )
    add = group.add_argument
    add(
        "--run-length",
        type=_whole(0),
        metavar="R",
        help="quiet values in a row that end a cluster (default: 1, but without --event-level "
        "the listed events take it from the intervals estimator, and return levels choose theirs)",
    )
    add(
        "--block-size",
        type=_whole(1),
        metavar="B",
        help="values in a block (default: the square root of n, but at most a quarter of a "
        "typical stretch between breaks; for blocks, also at most n/2k with k exceedances)",
    )
    _add_intervals(add)


def _add_intervals(add: Callable[..., object]) -> None:
    add(
        "--confidence-level",
        type=_share,
        default=Settings.confidence_level,
        metavar="P",
        help="the level of the intervals (default: %(default)s)",
    )
    add("--seed", type=_whole(0), metavar="N", help=f"for random draws (default: {Settings.seed})")


def _add_reading(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading, where an error asks for it")
    add_dates = group.add_mutually_exclusive_group().add_argument
    add_dates(
        "--date",
        action="append",
        metavar="NAME",
        help="the column of dates; repeat it for several, from the year down",
    )
    add_dates(
        "--no-dates",
        dest="date",
        action="store_const",
        const=False,
        help="ignore dates, and keep the order of the file",
    )
    add_order = group.add_mutually_exclusive_group().add_argument
    for flag, day_first, date in (
        ("--day-first", True, "1 February"),
        ("--month-first", False, "2 January"),
    ):
        add_order(
            flag,
            dest="day_first",
            action="store_const",
            const=day_first,
            help=f"01/02/2024 is {date}",
        )
    add = group.add_argument
    add("--date-format", metavar="FORM", help="as %%d-%%b-%%y, or 'days since 1850-01-01'")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: '.' or ','")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="CODE",
        help="a further code for no value; may be repeated",
    )
    add("--keep-flagged", action="store_true", help="keep values flagged as suspect or invalid")
    add(
        "--repeated",
        choices=get_args(Repeated),
        metavar="RULE",
        help=f"merge the values of a repeated date: {', '.join(get_args(Repeated))}",
    )
    add("--sheet", metavar="NAME", help="the sheet, the R object, or the file in a zip")
    add("--skip-rows", type=_whole(0), metavar="N", help="the number of lines above the header")
    add("--separator", type=_separator, metavar="MARK", help="',', ';', '|', tab or space")
    add("--encoding", metavar="NAME", help="as cp1250, if not UTF-8, UTF-16 or Windows-1252")


def _refuse(text: str, wanted: str) -> NoReturn:
    raise argparse.ArgumentTypeError(f"expected {wanted}; got {text!r}")


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _finite(text: str) -> float:
    return value if math.isfinite(value := _float(text)) else _refuse(text, "a finite number")


def _positive(text: str) -> float:
    return value if 0 < (value := _float(text)) < math.inf else _refuse(text, "a positive number")


def _periods(text: str) -> tuple[float, ...]:
    periods = sorted({_float(part) for part in text.split(",")})
    if not all(1 < period < math.inf for period in periods):
        _refuse(text, "numbers of years above 1, as 10,100")
    return tuple(periods)


def _share(text: str) -> float:
    if not 0 < (value := _float(text)) < 1:
        _refuse(text, "a number between 0 and 1, as 0.95")
    return value


def _whole(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not (text.isdecimal() and int(text) >= least):
            _refuse(text, f"a whole number, at least {least}")
        return int(text)

    return whole_number


def _months(text: str) -> tuple[int, ...]:
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and 1 <= int(part) <= 12 for part in parts):
        _refuse(text, "numbers from 1 to 12, as 6,7,8")
    return tuple(dict.fromkeys(map(int, parts)))


def _years(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,4})(?:[-–:](\d{1,4}))?", text.strip())
    if not found or int(found[1]) > int(found[2] or found[1]):
        _refuse(text, "the first and the last year, as 1991-2020")
    return int(found[1]), int(found[2] or found[1])


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    return (column, value) if column and equals else _refuse(text, "COLUMN=VALUE, as city=Paris")


def _separator(text: str) -> str:
    mark = _SEPARATORS.get(text.replace(r"\t", "tab"), text)
    return mark if mark in _SEPARATORS.values() else _refuse(text, "',', ';', '|', tab or space")

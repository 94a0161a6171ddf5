"""`make bench` runs every group; `make bench JOBS="peers scaling"` runs some."""

import argparse

from tests.benchmarks import baseline, commands, many, peers, reading, scaling

GROUPS = {
    "calls": baseline.calls,
    "builds": baseline.builds,
    "peers": peers.run,
    "levels": many.levels,
    "events": many.events,
    "unibm": many.unibm,
    "many": many.thetas,
    "grid": many.grids,
    "calendars": many.calendars,
    "scaling": scaling.run,
    "reading": reading.run,
    "startup": commands.startup,
    "book": commands.book,
    "figure": commands.figure,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(GROUPS))
    names = parser.parse_args().groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"unknown group {unknown.pop()!r}; choose from {', '.join(GROUPS)}")
    for name in names:
        print(f"\n## {name}\n\n| job | measured | goal | met |\n| --- | --- | --- | --- |")
        for row in GROUPS[name]():
            print(row, flush=True)

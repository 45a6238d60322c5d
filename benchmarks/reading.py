"""How reading grows with the size of a flight list: the shipped year against ten such years.

Each reading runs in a fresh process (Linux or macOS). Time is processor time, the best of three.
Memory is the rise in the process's peak while reading.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from refuel.inputs import read_dataset

YEAR = Path(__file__).parents[1] / "data" / "jfk" / "flights.csv.gz"
TIMES = ["sta", "ata", "std", "atd"]
SPELLINGS = {"clean": (",", "%Y-%m-%d", "%H:%M"), "export": (";", "%d/%m/%Y", "%I:%M %p")}


def write(source: Path, path: Path, years: int, spelling: str) -> int:
    """Write the shipped year again and again, each copy 365 days later, and count the rows."""
    delimiter, date, clock = SPELLINGS[spelling]
    year = pd.read_csv(source, dtype=str)
    copies = []
    for n in range(years):
        shift = pd.Timedelta(days=365 * n)
        later = {column: pd.to_datetime(year[column]) + shift for column in ["date", *TIMES]}
        times = {column: later[column].dt.strftime(f"{date} {clock}") for column in TIMES}
        copies.append(year.assign(date=later["date"].dt.strftime(date), **times))
    pd.concat(copies).to_csv(path, sep=delimiter, index=False)
    return years * len(year)


def measure(path: Path) -> tuple[float, float]:
    """Seconds and megabytes to read a list."""
    per_mb = 1e6 if sys.platform == "darwin" else 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.process_time()
    read_dataset(path)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak) / per_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", type=Path, default=YEAR, help="in place of the year")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    fresh = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with fresh, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flights.csv"
        for spelling in SPELLINGS:
            results = []
            for years in (1, 10):
                rows = fresh.apply(write, (given.source, path, years, spelling))
                seconds, megabytes = min(
                    fresh.apply(measure, (path,)) for _ in range(given.repeats)
                )
                results.append((seconds, megabytes))
                print(f"{spelling:7}{rows:8,} rows {seconds:6.2f} s {megabytes:5.0f} MB")
            slower, larger = (big / max(small, 0.01) for small, big in zip(*results, strict=True))
            print(f"{spelling:7}ten times the rows: {slower:.1f} × time, {larger:.1f} × memory")


if __name__ == "__main__":
    main()

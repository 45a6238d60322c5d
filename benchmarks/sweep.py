"""Throughput of a sweep with one worker and with more. Run it on a quiet machine.

    python benchmarks/sweep.py [--days 16] [--workers 2]

Both runs solve the same JFK days afresh, and the time includes starting the workers. The forecast
and the compiled engine are made beforehand. The last line is JSON.
"""

import argparse
import json
import tempfile
import time

from refuel import Study
from refuel.dispatch import run_method
from refuel.study.sweep import sweep

METHODS = ["savings", "branch_price", "lookahead"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--days", type=int, default=16, help="how many, from the season's first")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()

    study = Study(arguments.data)
    days = study.dataset.days[-92:][: arguments.days]
    for method in METHODS:
        run_method(study.day, method)

    seconds = []
    tables = []
    for workers in (1, arguments.workers):
        with tempfile.TemporaryDirectory() as out:  # A new folder has no progress to resume.
            started = time.perf_counter()
            table = sweep(study, days, methods=METHODS, out=out, workers=workers)
            seconds.append(round(time.perf_counter() - started, 1))
        tables.append(table.drop(columns=["seconds", "slowest_slice_s"]))
        print(f"{workers} worker(s): {len(table)} cases in {seconds[-1]} s")
    result = {
        "cases": len(tables[0]),
        "failed": sum(int((table["error"] != "").sum()) for table in tables),
        "same_rows": tables[0].equals(tables[1]),
        "seconds": seconds,
        "speedup": round(seconds[0] / seconds[1], 2),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()

"""A small data set on disk, with its fuel given, for the tests of studies and commands."""

import pandas as pd

DAYS = ["2024-03-01", "2024-03-02", "2024-03-03"]
TIMINGS = ["seconds", "slowest_slice_s"]


def write_airport(folder, first="F1"):
    """Four flights a day on stands 300 m apart. Each takes 20 min to fuel, 21 the next day, ..."""
    folder.mkdir(exist_ok=True)
    departures = [(first, "A", "08:00"), ("F2", "B", "08:05"), ("F3", "A", "08:30")]
    rows = [
        (flight, stand, f"{day} {time}", 6000 + 300 * n)
        for n, day in enumerate(DAYS)
        for flight, stand, time in [*departures, ("F4", "B", "12:00")]
    ]
    flights = pd.DataFrame(rows, columns=["flight", "stand", "std", "planned_fuel_kg"])
    flights.to_csv(folder / "flights.csv", index=False)
    (folder / "roads.csv").write_text("from,to,metres\ndepot,A,300\nA,B,300\n")
    (folder / "settings.toml").write_text(f"day = {DAYS[0]}\nvehicles = 2\n")
    return folder


def contents(folder):
    """Every file below a folder, with its bytes."""
    return {
        f.relative_to(folder).as_posix(): f.read_bytes() for f in folder.rglob("*") if f.is_file()
    }

"""Small files for the tests of reading."""

import re
import shlex

import openpyxl
import pandas as pd
import pytest

from refuel.inputs import read_dataset
from refuel.model.day import clock
from refuel.model.errors import InputError

CLEAN = """\
date,flight,stand,destination,aircraft,registration,sta,std,fuel_kg
2019-08-27,CA1,007,Málaga,A320,B1,,2019-08-27 06:35,4250
2019-08-27,CA2,12,PEK,B738,B2,2019-08-27 08:05,2019-08-27 09:00,12600.5
2019-08-27,CA3,A3,SHA,A333,B3,2019-08-27 23:10,2019-08-28 00:20,900
"""
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def write(path, content):
    """Write text, bytes, or rows (as a workbook)."""
    if isinstance(content, list):
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, flights=CLEAN, day=None, settings=None, **tables):
    """Read a folder with these tables, such as roads="..." or roads_geojson="..."."""
    for name, content in {"flights": flights, **tables}.items():
        stem, _, suffix = name.rpartition("_")
        if suffix not in ("geojson", "toml"):
            stem, suffix = name, "xlsx" if isinstance(content, list) else "csv"
        write(folder / f"{stem}.{suffix}", content)
    return read_dataset(folder, settings, day)


def notes(dataset, kind):
    return [note for note in dataset.notes if note.kind == kind]


def at(text):
    """A time in August 2019, given as "27 06:35"."""
    return pd.Timestamp(f"2019-08-{text}")


def follow(folder, flights, *choices, day="2019-08-27", **tables):
    """Read a list as a user would who pastes the advice.

    There must be one question for each choice: some words that pick its options from the message.
    Where only the user can know, the option has a blank, which "BLANK := answer" fills in.
    """
    settings = {}
    for choice in choices:
        with pytest.raises(InputError) as question:
            read(folder, flights, day, settings, **tables)
        offers = re.findall(r"(?:--set (?:'[^']*'|\S+) ?)+", str(question.value))
        choice, _, answer = choice.partition(" := ")
        offer = next(offer for offer in offers if choice in offer)
        pasted = shlex.split(offer.replace(choice, answer or choice))
        settings |= dict(pair.split("=", 1) for pair in pasted[1::2])
    return read(folder, flights, day, settings, **tables)


def jobs(dataset):
    """The day's aircraft to fuel, as "flight stand std"."""
    flights = dataset.flights_on(dataset.default_day)
    live = flights[~flights["cancelled"]]
    minutes = (live["std"] - live["date"]) // pd.Timedelta(minutes=1)
    return ", ".join(map("{} {} {}".format, live["flight"], live["stand"], map(clock, minutes)))

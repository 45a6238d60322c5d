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


def pasted(line):
    """The settings in a line for the shell."""
    words = shlex.split(line)
    pairs = zip(words[::2], words[1::2], strict=True)
    return dict(("day", text) if flag == "--day" else text.split("=", 1) for flag, text in pairs)


def offers(error):
    """For each question in a refusal, its answers as they are printed."""
    questions = error.for_shell().split("\n\n")
    found = (re.findall(r"\n  (?:Answer|The file shows|Or else): (.*)", q) for q in questions)
    return list(filter(None, found))


def follow(folder, flights, *choices, day="2019-08-27", **tables):
    """Read a list as a user would who answers its questions, in as many rounds as they come.

    Each choice is some words that pick an answer to one question, in order. Where only the user
    can know, "FILL_IN := answer" fills the blank.
    """
    settings, left = {}, list(choices)
    while left:
        with pytest.raises(InputError) as asked:
            read(folder, flights, day, settings, **tables)
        assert 0 < len(offers(asked.value)) <= len(left), asked.value
        for answers in offers(asked.value):
            choice, _, answer = left.pop(0).partition(" := ")
            offer = next(offer for offer in answers if choice in offer)
            settings |= pasted(offer.replace(choice, answer or choice))
    return read(folder, flights, day, settings, **tables)


def answered(path, day=None):
    """Read a list with the first answer to each question, and say whether there were any."""
    try:
        return read_dataset(path, day=day), False
    except InputError as error:
        line = " ".join(answers[0] for answers in offers(error))
        return read_dataset(path, pasted(line), day), True


def trusting(path, day=None):
    """What a user gets who pastes each line as it stands: a data set, or None."""
    settings = {}
    for _ in range(3):
        try:
            return read_dataset(path, settings, day)
        except InputError as error:
            if not (line := error.for_shell().splitlines()[-1]).startswith("--"):
                return None
            settings |= pasted(line)
    return None


def jobs(dataset):
    """The day's aircraft to fuel, as "flight stand std"."""
    flights = dataset.flights_on(dataset.default_day)
    live = flights[~flights["cancelled"]]
    minutes = (live["std"] - live["date"]) // pd.Timedelta(minutes=1)
    return ", ".join(map("{} {} {}".format, live["flight"], live["stand"], map(clock, minutes)))

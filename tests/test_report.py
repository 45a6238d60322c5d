"""report.html, and what a run keeps when a page cannot be written."""

import re

import pandas as pd
import pytest
from airport import DAYS, write_airport
from bs4 import BeautifulSoup

from refuel import Study
from refuel.commands.cli import main
from refuel.study.output.pipeline import _write_results
from refuel.study.output.report import write_report
from refuel.study.tables import TABLES


@pytest.fixture
def airport(tmp_path):
    return write_airport(tmp_path / "airport")


def report(study, *methods):
    """Write a report that follows the first of the methods, and return its file."""
    schedules = list(study.schedules(*methods or ["greedy"]).values())
    write_report(study, schedules, schedules[0], file := study.data.parent / "report.html")
    return file


def text(file, part="main"):
    page = BeautifulSoup(file.read_text("utf-8"), "html.parser")
    return " ".join(page.select_one(part).text.split())


def test_it_opens_with_the_late_and_held_up_flights_and_why(airport):
    """Both take an hour, and should start from 06:10 to 06:25. One has to wait until 07:11."""
    rows = "".join(f"F{n},{stand},{DAYS[0]} 08:00,18000\n" for n, stand in enumerate("AB"))
    (airport / "flights.csv").write_text("flight,stand,std,planned_fuel_kg\n" + rows)
    file = report(Study(airport, vehicles=1), "greedy", "manual")
    assert text(file, ".headline").startswith(
        "Of 2 flights, 1 was fuelled late, by 46 min in all, and 1 was held up, by 11 min."
    )
    assert "could have avoided up to 11 min" in text(file, ".headline")
    assert "that is 1 flight in all, as 1 was both late and held up" in text(file)
    assert text(file, "ul") == "1 flight: all fuellers were busy."
    assert "not a record of what your own dispatchers did" in text(file, "dl")


def first_table(file):
    """Its rows, each as a list of texts. The page leaves out the end tags that it may."""
    table = file.read_text("utf-8").split("</thead>")[1].split("</table>")[0]
    rows = table.split("<tr>")[1:]
    return [[cell.strip() for cell in re.findall(r"<td[^>]*>([^<]*)", row)] for row in rows]


def test_a_flight_of_several_visits_is_listed_and_counted_once(airport):
    """It stays for an hour, and takes three tanks of 20 minutes with 42 minutes between them."""
    (airport / "flights.csv").write_text(
        f"flight,stand,sta,std,planned_fuel_kg\nF1,A,{DAYS[0]} 07:00,{DAYS[0]} 08:00,18000\n"
    )
    (airport / "fleet.csv").write_text("vehicle,tank_kg\nT1,6000\n")
    (airport / "settings.toml").unlink()
    file = report(Study(airport))
    (row,) = first_table(file)
    assert (row[0], row[2], row[3]) == ("F1", "84", "84")
    assert text(file, "ul") == "1 flight: the tanker before it ran dry."


@pytest.mark.parametrize(
    ("fuel_kg", "held_up", "why"),
    [(9300, "6", "took longer than the whole time"), (9000, "5", "too late to end")],
)
def test_a_flight_that_is_held_up_without_being_late_is_listed(airport, fuel_kg, held_up, why):
    """It stays for 30 minutes and needs 31 or 30, and the fueller comes 5 minutes into them."""
    (airport / "flights.csv").write_text(
        f"flight,stand,sta,std,planned_fuel_kg\nF1,A,{DAYS[0]} 07:30,{DAYS[0]} 08:00,{fuel_kg}\n"
    )
    (airport / "fleet.csv").write_text(f"vehicle,shift_start\nV1,{DAYS[0]} 07:34\n")
    (airport / "settings.toml").unlink()
    file = report(Study(airport))
    assert "Of 1 flight, none was fuelled late, and 1 was held up" in text(file, ".headline")
    assert why in text(file, "ul")
    assert first_table(file)[0][:4] == ["F1", "0", held_up, "5"]


@pytest.mark.parametrize(
    ("actual", "said"),
    [(["", ""], "assume punctual arrivals"), (["07:05", ""], "For 1 flight"), (["07:05"] * 2, "")],
)
def test_it_says_when_arrivals_are_taken_to_be_punctual(airport, actual, said):
    flights = {"date": DAYS[0], "flight": ["F1", "F2"], "stand": ["A", "B"], "sta": "07:00"}
    flights |= {"ata": actual, "std": "08:00", "planned_fuel_kg": 3000}
    pd.DataFrame(flights).to_csv(airport / "flights.csv", index=False)
    page = text(report(Study(airport)))
    assert said in page and ("punctual" in page) == bool(said)


def test_it_says_when_the_next_days_jobs_begin_before_this_days_end(airport):
    rows = f"F1,A,{DAYS[0]} 23:55,6000\nF2,B,{DAYS[1]} 00:05,6000\n"
    (airport / "flights.csv").write_text("flight,stand,std,planned_fuel_kg\n" + rows)
    assert f"overlap those of {DAYS[1]}" in text(report(Study(airport)))


@pytest.mark.parametrize("rule", ["paper", "agreement"])
def test_it_names_the_window_rule(airport, rule):
    assert f"(windows = {rule})" in text(report(Study(airport, windows=rule)))


def test_it_shows_an_edit_and_names_the_pair_to_compare(airport, tmp_path):
    assert main(["init", str(tmp_path / "mine")]) == 0
    (chapter,) = tmp_path.glob("mine/notebooks/07_*.ipynb")
    edited = chapter.read_text("utf-8").replace("NEW_TRIP_MIN = ", "NEW_TRIP_MIN = (1<2) + ")
    chapter.write_text(edited, "utf-8")
    file = report(Study(airport, notebooks=chapter.parent), "fair_greedy")
    assert "These figures come from notebooks that you have edited." in text(file)
    assert "Compare it with fair_greedy_unedited" in text(file, "dl")
    assert "fair_greedy_uneditedThe same cell as it was shipped" in text(file, "dl")
    assert "+NEW_TRIP_MIN = (1<2) + " in text(file)


@pytest.mark.parametrize("width", [390, 1366])
def test_it_fits_the_screen(page, airport, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(report(Study(airport, vehicles=1), "greedy", "manual", "savings").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.locator("dd").first.bounding_box()["width"] > 300
    cost = page.get_by_role("columnheader", name="Cost").bounding_box()
    assert cost["x"] + cost["width"] < width


@pytest.mark.parametrize(
    ("module", "lost"), [("book", "book"), ("report", "report.html"), ("roster", "roster.xlsx")]
)
def test_a_page_that_fails_is_named_and_costs_nothing_else(
    airport, tmp_path, monkeypatch, capsys, module, lost
):
    def fail(*arguments):
        half = out / "book" / "index.html" if module == "book" else out / lost
        half.parent.mkdir(exist_ok=True)
        half.write_text("half")
        raise ValueError("no ink")

    monkeypatch.setattr(f"refuel.study.output.{module}.write_{module}", fail)
    (out := tmp_path / "out").mkdir()
    _write_results(
        Study(airport), out, ["book/index.html", "report.html", "roster.xlsx"], ["greedy"]
    )
    whole = {"book", "report.html", "roster.xlsx", *(f"{name}.csv" for name in TABLES)}
    assert {file.name for file in out.iterdir()} == whole - {lost} | {"not-written.txt"}
    said = f"{lost} could not be written (ValueError: no ink)."
    assert said in capsys.readouterr().err and said in (out / "not-written.txt").read_text()

"""The figures show the right things, read back from what they draw."""

import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from days import make_day, random_day

from refuel import figures
from refuel.dispatch import run_method
from refuel.figures.maps import layout
from refuel.figures.moments import position
from refuel.methods.greedy import greedy
from refuel.model.apron import Apron
from refuel.model.day import Flight, Message, Shift
from refuel.model.windows import final_jobs
from refuel.study.tables import comparison_table

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def road(**metres):
    """An apron with stands this far from the depot, along one straight road."""
    x = pd.Series({"depot": 0, **metres}, dtype=float).sort_values()
    ends = {"from": x.index[:-1], "to": x.index[1:]}
    roads = pd.DataFrame({**ends, "metres": np.diff(x), "oneway": False})
    return Apron.from_roads(roads, metres, pd.DataFrame({"x": x, "y": 0.0}))


APRON = road(A=600, B=900, C=1800)


def spans(ax, label):
    """The (row, start, end) of each bar with this label."""
    boxes = (
        path.get_extents()
        for c in ax.collections
        if c.get_label() == label
        for path in c.get_paths()
    )
    return sorted((round(box.intervaly.mean()), box.x0, box.x1) for box in boxes)


def png(figure):
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=40)
    return file.getvalue()


def test_gantt_shows_work_lateness_rests_and_absence():
    # The windows are 410-425, 410-425 and 640-655, and each job takes 20 minutes.
    flights = [
        Flight("F1", "A", 480, 6000),
        Flight("F2", "B", 480, 6000),
        Flight("F3", "A", 710, 6000),
    ]
    outage = [Message(520, "1", "out_of_service"), Message(560, "1", "in_service")]
    day = make_day(flights, outage, [Shift("1")])
    ax = figures.gantt(day, run_method(day, "greedy"))
    assert spans(ax, "fuelling, at stand") == [(0, 410, 430), (0, 640, 660)]
    assert spans(ax, "late") == [(0, 431, 451)]
    assert spans(ax, "resting") == [(0, 454, 494)]
    assert spans(ax, "away") == [(0, 520, 560)]
    assert ax.xaxis.get_major_formatter()(1460, 0) == "00:20+1"


def test_only_the_built_in_manual_is_drawn_without_rests():
    def manual(situation):
        return greedy(situation)

    day = make_day([Flight("F1", "A", 480, 6000), Flight("F2", "A", 710, 6000)])
    assert spans(figures.gantt(day, run_method(day, manual)), "resting") == [(0, 432, 472)]
    assert spans(figures.gantt(day, run_method(day, "manual")), "resting") == []


def test_windows_are_drawn_by_kind(tiny):
    ax = figures.windows(final_jobs(tiny))
    assert spans(ax, "originating window") == [(0, 410, 425), (3, 640, 655)]
    assert spans(ax, "transit window") == [(1, 440, 450), (2, 445, 455)]


def test_demand_counts_overlaps_and_shifts(tiny):
    ax = figures.demand(final_jobs(tiny), [Shift("1"), Shift("2", 500, 600)])
    eager, certain = (area.get_paths()[0].vertices[:, 1].max() for area in ax.collections)
    assert (eager, certain) == (2, 1)  # F3's window is as long as its job, so no minute is certain.
    fleet = dict(ax.lines[0].get_xydata())
    assert [fleet[minute] for minute in (499, 500, 599, 600)] == [1, 2, 2, 1]


def test_workloads_include_idle_vehicles():
    day = make_day([Flight("F1", "A", 480, 6000)], shifts=2)
    ax = figures.workloads(day, run_method(day, "greedy"))
    assert [bar.get_height() for bar in ax.containers[0]] == [10, -10]
    assert "σ = 10.0" in ax.get_title("left")


@pytest.mark.parametrize(("bound", "label"), [(200, "250  (+25%)"), (None, "250"), (0, "250")])
def test_headline_measures_cost_from_the_bound(bound, label):
    row = {"travel_min": 10, "workload_sd": 0, "late_min": 3, "cost": 250, "bound": bound}
    cost = figures.headline(pd.DataFrame([row | {"method": "mine"}])).axes[-1]
    assert [text.get_text() for text in cost.texts] == [label]


def test_headline_shows_waiting_and_lateness_but_no_panel_of_zeros():
    row = {"travel_min": 10, "wait_min": 1200, "workload_sd": 0, "late_min": 3, "cost": 250}
    panels = figures.headline(pd.DataFrame([row | {"method": "mine", "bound": None}])).axes
    shown = {ax.get_title("left").split()[0]: ax.texts[0].get_text() for ax in panels}
    assert shown == {"Driving": "10", "Waiting": "1,200", "Lateness": "3", "The": "250"}


def test_a_vehicle_moves_along_the_road():
    day = make_day([Flight("F1", "C", 480, 6000)])  # It leaves at 404, and is home at 436.
    schedule = run_method(day, "greedy")
    places = [position(APRON, schedule, "1", minute) for minute in (403, 406, 420, 433, 436)]
    assert [None if at is None else at[0] for at in places] == [None, 600, 1800, 900, None]


def test_a_moment_shows_nothing_of_the_future(tiny):
    news = [Message(500, "F4", "stand", "B"), Message(450, "2", "out_of_service")]
    other = replace(tiny, messages=(*tiny.messages, *news))
    charts = [figures.moment(APRON, d, run_method(d, "greedy"), 420).axes[1] for d in (tiny, other)]
    for ax in charts:
        assert spans(ax, "fuelling, at stand") == [(0, 410, 420)]
        assert spans(ax, "frozen") == [(0, 420, 430)]
        assert [span[1:] for span in spans(ax, "planned")] == [(440, 470), (445, 455)]
        assert not spans(ax, "away")


def test_a_moment_shows_a_top_up_that_is_still_to_come():
    # F1 is full at 430. At 445 its crew asks for 1,500 kg more, and the vehicle is resting.
    day = make_day([Flight("F1", "A", 480, 6000)], [Message(445, "F1", "fuel", 7500)])
    schedule = run_method(day, "greedy")
    ax = figures.moment(APRON, day, schedule, 455).axes[1]
    assert spans(ax, "fuelling, at stand") == [(0, 410, 430)]
    assert spans(ax, "planned") == [(0, 474, 479)]


def test_places_without_a_position_are_still_drawn():
    no_depot = replace(APRON, positions=APRON.positions.drop("depot"))
    assert layout(no_depot).loc["depot"].tolist() == [600, 0]
    bare = replace(APRON, positions=None, roads=APRON.roads.iloc[:0])
    assert len(layout(bare).round(6).drop_duplicates()) == 4
    ax = figures.apron_map(bare)
    assert "sketch" in ax.get_title("left")
    assert {text.get_text() for text in ax.texts} == {"depot", "A", "B", "C"}


def test_a_long_straight_road_is_bent_and_keeps_its_spacing():
    xy = layout(road(**{f"S{n}": 40 * n for n in range(1, 100)}))
    assert np.linalg.norm(np.diff(xy, axis=0), axis=1) == pytest.approx(40, abs=0.1)
    assert np.ptp(xy.y) > np.ptp(xy.x) / 2


def test_users_text_is_never_a_formula():
    name = r"$\nosuch{$"
    apron = road(**{name: 600})
    day = make_day([Flight(name, name, 480, 6000)], shifts=[Shift(name)])
    day = replace(day, travel=apron.travel(300))
    schedule = replace(run_method(day, "greedy"), method=name)
    drawn = [
        figures.apron_map(apron),
        figures.distance_heatmap(apron),
        figures.trips(apron, schedule, name),
        figures.windows(final_jobs(day)),
        figures.gantt(day, schedule),
        figures.workloads(day, schedule),
        figures.headline(comparison_table(day, [schedule]), name),
        figures.moment(apron, day, schedule, 420),
    ]
    assert all(png(each.figure) for each in drawn)  # Read as a formula, the name would raise.


@pytest.mark.filterwarnings("error")  # Matplotlib warns of each missing glyph.
def test_chinese_names_have_glyphs_where_a_font_exists(caplog):
    figure, ax = figures.subplots()
    if len(plt.rcParams["font.family"]) == 1:
        pytest.skip("no Chinese font is installed")
    ax.set_title("停机位")
    stand = png(figure)
    ax.set_title("航班号")
    assert png(figure) != stand
    assert not caplog.records


@pytest.mark.parametrize("seed", range(2))
def test_a_rough_day_draws_every_job(seed):
    day = random_day(seed, flights=12, rough=True)
    schedule = run_method(day, "greedy")
    ax = figures.gantt(day, schedule)
    drawn = spans(ax, "fuelling, at stand") + spans(ax, "late")
    assert sorted(drawn) == sorted((int(f.vehicle) - 1, f.start, f.end) for f in schedule.fuellings)

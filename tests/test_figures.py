"""The figures show the right things, read back from what they draw."""

import io
from dataclasses import replace
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from days import make_day, random_day, transit
from matplotlib.colors import to_rgb

from refuel import figures
from refuel.dispatch import run_method
from refuel.figures.maps import layout
from refuel.figures.moments import position
from refuel.figures.outlook import who_goes_where
from refuel.figures.style import METHOD_COLOURS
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


def test_windows_are_drawn_by_kind_in_order_of_departure(tiny):
    jobs = final_jobs(tiny)
    ax = figures.windows(jobs)
    assert spans(ax, "originating window") == [(0, 410, 425), (3, 640, 655)]
    assert sorted(span[1:] for span in spans(ax, "transit window")) == [(440, 450), (445, 455)]
    other_rule = [replace(job, earliest=-job.earliest) for job in jobs]
    for chart in (ax, figures.windows(other_rule)):
        names = [label.get_text() for label in chart.get_yticklabels()]
        assert names == sorted(names, key=lambda name: tiny.by_name[name].std)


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


def test_headline_shows_avoidable_delay():
    row = {"method": "mine", "travel_min": 10, "delay_min": 7, "cost": 250, "bound": None}
    delay = figures.headline(pd.DataFrame([row])).axes[1]
    assert (delay.get_title("left"), delay.texts[0].get_text()) == ("Avoidable delay (min)", "7")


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


@pytest.mark.parametrize(("now", "rests"), [(431, []), (440, [(0, 432, 472)])])
def test_a_moment_shows_a_rest_once_it_has_begun(now, rests):
    day = make_day([Flight("F1", "A", 480, 6000)])  # The vehicle is home at 432.
    assert (
        spans(figures.moment(APRON, day, run_method(day, "greedy"), now).axes[1], "resting")
        == rests
    )


def badges(ax):
    return [text for text in ax.texts if text.get_bbox_patch()]


@pytest.mark.parametrize("now", [400, 404, 405, 408])
def test_each_arrow_leads_from_a_vehicles_own_badge_to_its_own_stand(now):
    """The three set off from the depot at 404, 407 and 408."""
    day = make_day([Flight(f"F{stand}", stand, 480, 6000) for stand in "ABC"], shifts=3)
    schedule = run_method(day, "greedy")
    figure = figures.moment(APRON, day, schedule, now)
    ax = figure.axes[0]
    vehicle_at = {badge.get_position(): badge.get_text() for badge in badges(ax)}
    stand_at = {x: stand for stand, x in APRON.positions.x.items()}
    arrows = [text for text in ax.texts if getattr(text, "arrow_patch", None)]
    drawn = {vehicle_at[arrow.get_position()]: stand_at[arrow.xy[0]] for arrow in arrows}
    assert drawn == {fuelling.vehicle: fuelling.stand for fuelling in schedule.fuellings}
    figure.draw_without_rendering()
    boxes = [badge.get_bbox_patch().get_window_extent() for badge in badges(ax)]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_who_goes_where_follows_a_fuellers_day():
    flights = [transit("F1", "B", 400), transit("F2", "C", 425)]
    shift = Shift("Day", 360, 600, tank_kg=20_000, breaks=((540, 570),), truck="T1")
    news = [Message(385, "F2", "eta", 425), Message(580, "T1", "out_of_service")]
    day = make_day(flights, news, [shift])
    schedule = run_method(day, "greedy")
    states = {
        350: "off shift",
        396: "free at the depot",
        397: "driving to B",
        400: "fuelling F1 at B",
        410: "waiting at B",
        435: "driving to depot",
        441: "refilling until 07:41",
        461: "resting until 08:01",
        481: "free at the depot",
        540: "on a break until 09:30",
        580: "out of service",
    }
    assert {now: who_goes_where(day, schedule, now).state[0] for now in states} == states
    assert who_goes_where(day, schedule, 405).iloc[0].to_dict() == {
        "fueller": "Day",
        "vehicle": "T1",
        "state": "fuelling F1 at B",
        "next flight": "F2",
        "stand": "C",
        "start": "07:05",
        "window": "07:05 to 07:15",
        "plan": "planned",
    }


def test_the_people_on_one_tanker_share_its_row():
    shifts = [
        Shift("Early", 300, 600, tank_kg=12_000, truck="T1"),
        Shift("Late", 600, 900, tank_kg=12_000, truck="T1"),
    ]
    day = make_day([Flight("F1", "A", 480, 6000), Flight("F2", "A", 710, 3000)], shifts=shifts)
    ax = figures.tank_levels(day, run_method(day, "greedy"))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["T1: 12,000 kg"]
    minute, y = ax.collections[1].get_paths()[0].vertices.T
    fullness = pd.Series((0.4 - y) / 0.8).groupby(minute).max()
    assert fullness[[410, 430, 500, 660]].tolist() == pytest.approx([1, 0.5, 1, 0.75])


def test_staffing_counts_open_ends_and_no_one_who_has_gone_home():
    shifts = [Shift("split", 300, 1200, breaks=((400, 430), (600, 900))), Shift("open", 500)]
    ax = figures.staffing(pd.Series([1, 1], [300, 1200]), shifts)
    on_shift = dict(ax.lines[0].get_xydata())
    assert [on_shift[minute] for minute in (410, 550, 700, 1000, 1300)] == [1, 2, 1, 2, 1]


# Usual sight, and then without each kind of cone (Machado, Oliveira and Fernandes, 2009).
SIGHTS = np.array(
    [
        np.eye(3),
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ]
)
TO_CONES = np.array([[0.412, 0.536, 0.051], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]])
TO_OKLAB = np.array([[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]])


def least_difference(colours):
    """Between any two, in any sight, in Oklab. About 0.02 is just noticeable."""
    rgb = np.array([to_rgb(colour) for colour in colours]).T
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    seen = TO_OKLAB @ np.cbrt(TO_CONES @ (SIGHTS @ linear).clip(0, 1))
    return min(np.linalg.norm(a - b, axis=0).min() for a, b in combinations(seen.T, 2))


def test_a_colour_blind_reader_can_tell_the_methods_apart():
    assert least_difference(map(figures.colour, METHOD_COLOURS)) > 0.1
    assert figures.colour("on_scip") == figures.colour("adaptive") == figures.colour("branch_price")


def test_under_any_method_the_kinds_of_work_can_be_told_apart():
    flights = [transit("F1", "B", 400), transit("F2", "C", 425), transit("F3", "A", 425)]
    day = make_day(flights, shifts=1)
    schedule = run_method(day, "greedy")
    for method in [*METHOD_COLOURS, "mine"]:
        ax = figures.gantt(day, replace(schedule, method=method))
        fills = {bars.get_label(): bars.get_facecolor()[0] for bars in ax.collections}
        kinds = "fuelling, at stand", "late", "driving", "waiting"
        assert least_difference(fills[kind] for kind in kinds) > 0.1, method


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

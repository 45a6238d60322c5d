"""Widgets for dragging through a day in JupyterLab."""

import functools
import html
import io

import ipywidgets as widgets
import matplotlib.pyplot as plt

from refuel.figures.moments import moment
from refuel.figures.timelines import extent
from refuel.methods import METHODS, method_name
from refuel.model.day import clock
from refuel.model.errors import InputError
from refuel.model.schedule import Schedule
from refuel.model.score import score
from refuel.notebook.kernel import Watch
from refuel.study import Study

STEP_MIN = 5


def explorer(study: Study, method: str = "branch_price") -> widgets.VBox:
    """Controls for the day, the method, the fleet and the time, above a picture of that moment.

    Parameters
    ----------
    study
        The data and the settings. Its day and fleet are the first to be shown.
    method
        The method to show first.
    """
    names = [*map(method_name, study.methods(*METHODS, method))]
    fleet = len({shift.truck or shift.vehicle for shift in study.day.shifts})
    days = widgets.Dropdown(options=study.dataset.days, value=study.date, description="Day")
    methods = widgets.Dropdown(options=names, value=method, description="Method")
    vehicles = widgets.BoundedIntText(fleet, min=1, max=max(200, fleet), description="Vehicles")
    wide = {"width": "95%"}
    time = widgets.SelectionSlider(options=[("", 0)], description="Time", layout=wide)
    status, picture = widgets.HTML(), widgets.Image(format="png", layout={"max_width": "100%"})
    watch = Watch.current()

    def tell(text: str) -> None:
        warning = watch.warning().replace("`", "") if watch else ""
        status.value = html.escape(text) + f"<br><b>{html.escape(warning)}</b>" * bool(warning)

    @functools.cache
    def chosen(day: object, size: int, name: str) -> tuple[Study, Schedule]:
        case = study.variant(str(day), **({} if size == fleet else {"vehicles": size}))
        return case, case.schedule(name)

    chosen(study.date, fleet, method)  # Bad data should raise here, not in a callback.

    def draw(_: object = None) -> None:
        case, schedule = chosen(days.value, vehicles.value, methods.value)
        figure, png = moment(case.dataset.apron, case.day, schedule, time.value), io.BytesIO()
        figure.savefig(png, format="png", dpi=100)
        plt.close(figure)
        picture.value = png.getvalue()
        day = score(case.day, schedule)
        tell(
            f"The whole day: {day.travel_min} min of driving, a workload deviation of "
            f"{day.workload_sd:.1f} min, {day.late_flights} of {day.flights} flights late, "
            f"{day.past_departure} held up."
        )

    def replan(_: object = None) -> None:
        tell(f"Planning the day with {methods.value}…")
        time.disabled = True
        try:
            _, schedule = chosen(days.value, vehicles.value, methods.value)
            first, last = extent(schedule)
        except InputError as error:
            tell(str(error))
            picture.layout.visibility = "hidden"
            return
        minutes = range(first - first % STEP_MIN, last + STEP_MIN, STEP_MIN)
        wanted = time.value if picture.value else (first + last) // 2
        time.unobserve(draw, "value")
        time.options = [(clock(minute), minute) for minute in minutes]
        time.value = min(minutes, key=lambda minute: abs(minute - wanted))
        time.observe(draw, "value")
        draw()
        time.disabled, picture.layout.visibility = False, "visible"

    time.observe(draw, "value")
    for control in (days, methods, vehicles):
        control.observe(replan, "value")
    replan()
    return widgets.VBox([widgets.HBox([days, methods, vehicles]), time, picture, status])

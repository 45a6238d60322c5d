"""Widgets for dragging through a day in JupyterLab."""

import functools
import io

import ipywidgets as widgets
import matplotlib.pyplot as plt

from refuel.figures.moments import moment
from refuel.figures.timelines import extent
from refuel.methods import METHODS
from refuel.model.day import clock
from refuel.model.errors import InputError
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
    study.schedule(method)  # A wrong name or bad data should raise here, not in a callback.
    fleet = len(study.day.shifts)
    days = widgets.Dropdown(options=study.dataset.days, value=study.date, description="Day")
    methods = widgets.Dropdown(options=METHODS, value=method, description="Method")
    vehicles = widgets.BoundedIntText(fleet, min=1, max=max(200, fleet), description="Vehicles")
    wide = {"width": "95%"}
    time = widgets.SelectionSlider(options=[("", 0)], description="Time", layout=wide)
    status, picture = widgets.Label(), widgets.Image(format="png", layout={"max_width": "100%"})

    @functools.cache
    def chosen(day: object, size: int) -> Study:
        return study.variant(str(day), **({} if size == fleet else {"vehicles": size}))

    def draw(_: object = None) -> None:
        case, png = chosen(days.value, vehicles.value), io.BytesIO()
        figure = moment(case.dataset.apron, case.day, case.schedule(methods.value), time.value)
        figure.savefig(png, format="png", dpi=100)
        plt.close(figure)
        picture.value = png.getvalue()

    def replan(_: object = None) -> None:
        status.value, time.disabled = f"Planning the day with {methods.value}…", True
        try:
            case = chosen(days.value, vehicles.value)
            first, last = extent(case.schedule(methods.value))
        except InputError as error:
            status.value, picture.layout.visibility = str(error), "hidden"
            return
        minutes = range(first - first % STEP_MIN, last + STEP_MIN, STEP_MIN)
        wanted = time.value if picture.value else (first + last) // 2
        time.unobserve(draw, "value")
        time.options = [(clock(minute), minute) for minute in minutes]
        time.value = min(minutes, key=lambda minute: abs(minute - wanted))
        time.observe(draw, "value")
        draw()
        score = case.comparison(methods.value).iloc[0]
        status.value = (
            f"The whole day: {score.travel_min} min of driving, a workload deviation of "
            f"{score.workload_sd:.1f} min, {score.late_flights} of {score.flights} flights late."
        )
        time.disabled, picture.layout.visibility = False, "visible"

    time.observe(draw, "value")
    for control in (days, methods, vehicles):
        control.observe(replan, "value")
    replan()
    return widgets.VBox([widgets.HBox([days, methods, vehicles]), time, picture, status])

"""Widgets for dragging through a day in JupyterLab."""

import datetime as dt
import html
import io
from contextlib import suppress
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
from IPython.display import HTML, DisplayHandle, Image, display

from refuel.figures.moments import moment
from refuel.figures.outlook import who_goes_where
from refuel.figures.timelines import extent
from refuel.methods import METHODS, method_name
from refuel.model.day import Day, clock
from refuel.model.errors import InputError
from refuel.model.schedule import Schedule
from refuel.model.score import score
from refuel.notebook.kernel import Watch
from refuel.study import Study

STEP_MIN = 5
PAST_MIN = 60
"""How much of the past the chart shows."""
AHEAD_MIN = 120
"""How much of the plan it shows."""

_NO_KERNEL = "The controls appear here when you run this notebook in JupyterLab."
# Reopened without its kernel, a widget is an error in JupyterLab, which then gives the output
# itself the class jupyter-widgets. In the explorer's cell alone, this says what to do instead.
_STYLE = """<style>
.jp-OutputArea:has(.refuel-explorer) .jp-OutputArea-output.jupyter-widgets { visibility: hidden; }
.jp-OutputArea:has(.refuel-explorer) .jp-OutputArea-output.jupyter-widgets::before {
  content: "This is the moment that was saved. Run all cells to bring back the controls.";
  display: block; height: 0; visibility: visible; font-style: italic;
}
</style>"""


def explorer(study: Study, method: str = "branch_price") -> widgets.VBox:
    """Controls for the day, the method, the fleet and the time, above that moment.

    The moment is a picture and a table of who goes where. A saved notebook keeps both.

    Parameters
    ----------
    study
        The data and the settings. Its day and fleet are the first to be shown.
    method
        The method to show first.
    """
    return _Explorer(study, method)


class _Explorer(widgets.VBox):
    """Its children are the choices, the slider, the picture and the text beneath it."""

    def __init__(self, study: Study, method: str) -> None:
        self._study = study
        self._watch = Watch.current()
        self._planned: dict[tuple[dt.date, int, str], tuple[Study, Schedule]] = {}
        self._outputs: list[tuple[DisplayHandle, DisplayHandle]] = []

        names = [method_name(each) for each in study.methods(*METHODS, method)]
        days = study.dataset.days
        fleet = self._fleet_on(study.date)
        most = max(200, fleet)
        self._day = widgets.Dropdown(options=days, value=study.date, description="Day")
        self._method = widgets.Dropdown(options=names, value=method, description="Method")
        self._size = widgets.BoundedIntText(fleet, min=1, max=most, description="Vehicles")
        self._time = widgets.SelectionSlider(options=[("", 0)], description="Time")
        self._time.layout.width = "95%"
        self._picture = widgets.Image(format="png", layout={"max_width": "100%"})
        self._text = widgets.HTML()
        choices = widgets.HBox([self._day, self._method, self._size])
        super().__init__([choices, self._time, self._picture, self._text])

        self._chosen()  # Bad data should raise here, not in a callback.
        self._time.observe(self._draw, "value")
        self._day.observe(self._follow_the_fleet, "value")
        for choice in choices.children:
            choice.observe(self._replan, "value")
        self._replan()

    def _ipython_display_(self) -> None:
        """Show the moment as ordinary outputs, because a notebook does not save its widgets."""
        controls = widgets.VBox(self.children[:2])
        display(controls._repr_mimebundle_() | {"text/plain": _NO_KERNEL}, raw=True)
        picture, text = self._as_outputs()
        self._outputs.append((display(picture, display_id=True), display(text, display_id=True)))

    def _as_outputs(self) -> tuple[Image | HTML, HTML]:
        text = HTML(f'{_STYLE}<div class="refuel-explorer">{self._text.value}</div>')
        if not self._picture.value:
            return HTML(""), text
        return Image(bytes(self._picture.value), format="png"), text

    def _fleet_on(self, date: dt.date) -> int:
        shifts = self._study.dataset.shifts_on(date)
        return len({shift.truck or shift.vehicle for shift in shifts})

    def _follow_the_fleet(self, change: Any) -> None:
        """A roster may have other vehicles on another day. A number that the reader set is kept."""
        with suppress(InputError):  # Planning the day will say that no one is on shift.
            if self._size.value == self._fleet_on(change.old):
                self._size.value = self._fleet_on(change.new)

    def _chosen(self) -> tuple[Study, Schedule]:
        """The study and the schedule that the controls name. Each is planned only once."""
        choice = self._day.value, self._size.value, self._method.value
        if choice not in self._planned:
            date, size, method = choice
            changes = {} if size == self._fleet_on(date) else {"vehicles": size}
            case = self._study.variant(date, **changes)
            self._planned[choice] = case, case.schedule(method)
        return self._planned[choice]

    def _replan(self, _: object = None) -> None:
        """Plan the chosen day, fit the slider to it, and draw."""
        self._show(self._picture.value, _paragraph(f"Planning the day with {self._method.value}…"))
        self._time.disabled = True
        try:
            _, schedule = self._chosen()
        except InputError as error:
            self._show(b"", _paragraph(str(error)))
            return
        self._fit_slider(*extent(schedule))
        self._draw()
        self._time.disabled = False

    def _fit_slider(self, first: int, last: int) -> None:
        """Keep the time as near as may be. At first it is the middle of the day."""
        minutes = range(first - first % STEP_MIN, last + STEP_MIN, STEP_MIN)
        is_set = len(self._time.options) > 1
        wanted = self._time.value if is_set else (first + last) // 2
        self._time.unobserve(self._draw, "value")  # New options would draw a wrong moment first.
        self._time.options = [(clock(minute), minute) for minute in minutes]
        self._time.value = min(minutes, key=lambda minute: abs(minute - wanted))
        self._time.observe(self._draw, "value")

    def _draw(self, _: object = None) -> None:
        case, schedule = self._chosen()
        now = self._time.value
        span = now - PAST_MIN, now + AHEAD_MIN
        figure = moment(case.dataset.apron, case.day, schedule, now, span)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=100)
        plt.close(figure)
        table = who_goes_where(case.day, schedule, now)
        text = table.to_html(index=False, border=0, classes="tex2jax_ignore mathjax_ignore")
        self._show(png.getvalue(), text + _paragraph(_whole_day(case.day, schedule)))

    def _show(self, png: bytes, text: str) -> None:
        """Put a picture and some HTML in the widgets, and in the outputs that stand for them."""
        if self._watch and (warning := self._watch.warning()):
            text += f"<b>{html.escape(warning.replace('`', ''))}</b>"
        self._picture.value = png
        self._picture.layout.visibility = "visible" if png else "hidden"
        self._text.value = text
        for handles in self._outputs:
            for handle, output in zip(handles, self._as_outputs(), strict=True):
                handle.update(output)


def _whole_day(day: Day, schedule: Schedule) -> str:
    scores = score(day, schedule)
    return (
        f"The whole day: {scores.travel_min} min of driving, a workload deviation of "
        f"{scores.workload_sd:.1f} min, {scores.late_flights} of {scores.flights} flights late, "
        f"{scores.past_departure} held up, and {scores.delay_min} min of avoidable delay."
    )


def _paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>"

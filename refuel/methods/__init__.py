"""The methods by name, and the one harness that runs and checks any of them."""

from importlib import import_module

from refuel.check import breaches
from refuel.day import Day
from refuel.dispatch import Method, replay
from refuel.dispatch.reasons import with_reasons
from refuel.errors import InputError
from refuel.schedule import Schedule

DISPATCHERS = ("manual", "greedy", "savings", "branch_price", "lookahead")
METHODS = (*DISPATCHERS, "hindsight")


def method_name(method: str | Method) -> str:
    """What a method is called in schedules and tables."""
    if isinstance(method, str):
        return method
    return getattr(method, "__name__", type(method).__name__)


def resolve(method: str | Method) -> Method:
    """The function for a dispatcher's name. It is imported only now, as solvers load slowly."""
    if callable(method):
        return method
    if method == "hindsight":
        raise InputError("hindsight needs the whole day, so it cannot dispatch. Use run_method.")
    if method not in DISPATCHERS:
        raise InputError(
            f"There is no method {method!r}. Choose one of {', '.join(METHODS)}, "
            "or pass a function of your own."
        )
    if method in ("branch_price", "lookahead"):
        import_module("refuel.engine").warm_up()  # or the first slice's time would include it
    return getattr(import_module(f"refuel.methods.{method}"), method)


def run_method(day: Day, method: str | Method, *, progress: bool = False) -> Schedule:
    """Run a method on a day, and have the checker verify the schedule.

    Parameters
    ----------
    day
        The day to plan.
    method
        One of `METHODS`, or a function from a `Situation` to duties.
    progress
        Whether to show a progress bar while a dispatcher works.
    """
    if method == "hindsight":
        schedule = with_reasons(day, import_module("refuel.methods.hindsight").hindsight(day))
    else:
        schedule = replay(day, method, method_name(method), progress=progress)
    if found := breaches(day, schedule):
        listed = "\n".join(map(str, found))
        raise RuntimeError(f"The schedule of {schedule.method} breaks the rules:\n{listed}")
    return schedule

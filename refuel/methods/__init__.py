"""The methods by name."""

from functools import partial
from importlib import import_module

from refuel import moved
from refuel.model.errors import InputError
from refuel.model.situation import Method

_ON_THE_ENGINE = ("branch_price", "branch_price_ahead", "lookahead")
DISPATCHERS = ("manual", "greedy", "fair_greedy", "savings", *_ON_THE_ENGINE)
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
    if method in _ON_THE_ENGINE:
        import_module("refuel.engine").warm_up()  # or the first slice's time would include it
    return getattr(import_module(f"refuel.methods.{method}"), method)


__getattr__ = partial(moved.name_in, __name__)

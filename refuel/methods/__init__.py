"""The methods by name."""

from importlib import import_module
from typing import Any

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


def __getattr__(name: str) -> Any:
    # Users' programs import `run_method` from here. It lives a layer up, with the dispatcher.
    if name != "run_method":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("refuel.dispatch").run_method

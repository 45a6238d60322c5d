"""Dispatching a day slice by slice, live or as a replay."""

from refuel.dispatch.build import build_day
from refuel.dispatch.dispatcher import Dispatcher
from refuel.dispatch.disruption import disrupt
from refuel.dispatch.loop import replay, run_method
from refuel.model.situation import REST, Attempt, Duties, Fueller, Method, Proposal, Situation

__all__ = [
    "REST",
    "Attempt",
    "Dispatcher",
    "Duties",
    "Fueller",
    "Method",
    "Proposal",
    "Situation",
    "build_day",
    "disrupt",
    "replay",
    "run_method",
]

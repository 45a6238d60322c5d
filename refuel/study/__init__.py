"""A day at an airport with all that follows from it, and sweeps over many such days."""

from functools import partial

from refuel import released
from refuel.study.cache import solve
from refuel.study.study import Study

__all__ = ["Study", "solve"]
__getattr__ = partial(released.moved, __name__)

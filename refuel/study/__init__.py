"""A day at an airport with all that follows from it, and sweeps over many such days."""

from functools import partial

from refuel import moved
from refuel.study.cache import solve
from refuel.study.study import Study

__all__ = ["Study", "solve"]
__getattr__ = partial(moved.name_in, __name__)

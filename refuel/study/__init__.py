"""A day at an airport with all that follows from it, and sweeps over many such days."""

from refuel.folders import shipped
from refuel.study.study import Study

__all__ = ["Study", "shipped"]

"""``refuel.windows`` held both the formulas and the handling of messages."""

from refuel.model.news import *  # noqa: F403
from refuel.model.windows import *  # noqa: F403

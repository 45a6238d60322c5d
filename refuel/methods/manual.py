"""The practice that the paper sets out to replace: one flight, then back to the depot."""

from refuel.methods.assignment import assign
from refuel.model.situation import Duties, Situation


def manual(situation: Situation) -> Duties:
    """Make each due job a trip of its own. The dispatcher asks no rest of this method."""
    return assign(situation, {}, [[job] for job in situation.due])

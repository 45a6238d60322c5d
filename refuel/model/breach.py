"""What the rule checker reports."""

from dataclasses import dataclass

ROUNDING_KG = 1e-3
"""The checker takes amounts of fuel for equal if they are this close."""


@dataclass(frozen=True)
class Breach:
    """A broken rule, numbered as in docs/model.md."""

    rule: int
    text: str

    def __str__(self) -> str:
        return f"Rule {self.rule}: {self.text}"

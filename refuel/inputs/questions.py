"""All that there is to ask about a data set, in one message that ends with the line to paste."""

import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from refuel.model.errors import InputError
from refuel.model.settings import options

Answer = Mapping[str, str]
"""Settings, by the names that --set gives them."""
Result = TypeVar("Result")

_MOST = 20  # Each question costs another reading.


def either(setting: str, *values: object) -> list[Answer]:
    """An answer for each value that one setting could have."""
    return [{setting: str(value)} for value in values]


class Question(InputError):
    """Something that a setting can settle. The first of the answers is the best guess.

    If that has a blank for the user to fill, reading goes on with `meanwhile`.
    """

    def __init__(self, cause: str, *answers: Answer, meanwhile: Answer | None = None) -> None:
        super().__init__(f"{cause} Best guess: " + " or else ".join(map(options, answers)))
        self.guess, self.meanwhile = answers[0], meanwhile or answers[0]


class Questions(InputError):
    """Every question at once, worded for Python and for a terminal."""

    def __str__(self) -> str:
        return self.args[0]

    def for_shell(self) -> str:
        return self.args[1]


def in_one_round(read: Callable[[Answer], Result], is_folder: bool) -> Result:
    """What `read` gives if it asks nothing. Each guess is tried, to find the next question."""
    asked: list[str] = []
    guesses: dict[str, str] = {}
    tried: dict[str, str] = {}
    while len(asked) < _MOST:
        try:
            result = read(tried)
        except Question as question:
            if str(question) not in asked:
                asked.append(str(question))
                guesses, tried = {**guesses, **question.guess}, {**tried, **question.meanwhile}
                continue
        except InputError as error:
            if not asked:
                raise
            asked.append(f"With these guesses, reading would still stop: {error}")
        if not asked:
            return result
        break
    if is_folder:
        lines = (f"{_quoted(name)} = {_quoted(value)}" for name, value in guesses.items())
        asked.append("\n".join(["These guesses, for the top of settings.toml:", *lines]))
    text = "\n\n".join([*asked, "Check the guesses, then add this to"])
    python = f"{text} Study(...):\n{_as_arguments(guesses)}"
    raise Questions(python, f"{text} your command:\n{options(guesses)}")


def _as_arguments(answer: Answer) -> str:
    arguments: dict[str, Any] = {}
    for name, value in answer.items():
        table, dot, entry = name.partition(".")
        arguments[table] = {**arguments.get(table, {}), entry: value} if dot else value
    return ", ".join(f"{name}={_quoted(value)}" for name, value in arguments.items())


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)

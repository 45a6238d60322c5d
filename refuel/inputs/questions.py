"""All that there is to ask about a data set, in one message that ends with the line to paste.

That line holds a value only where the file shows it. Everywhere else it holds a blank.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from refuel.model.errors import InputError
from refuel.model.settings import BLANK, options

Answer = Mapping[str, str]
"""Settings, by the names that --set gives them."""
Result = TypeVar("Result")

ANY_DAY = "2000-07-01"  # in a leap year
_STAND_INS = {"day": ANY_DAY, "timezone": "UTC"}  # to read on with, and never to offer
_OPEN = {BLANK, "HOURS"}  # what only the user can put into an answer
_MOST = 25  # readings, as each question costs another


class Shown(dict[str, str]):
    """An answer that the file itself gives. Any other is only a candidate."""


def either(setting: str, *values: object) -> list[Answer]:
    """An answer for each value that one setting could have, or a blank if none is known."""
    return [{setting: str(value)} for value in values or [BLANK]]


class Question(InputError):
    """Something that a setting can settle."""

    def __init__(self, cause: str, *answers: Answer) -> None:
        self.cause, self.answers = cause, answers

    def __str__(self) -> str:
        lead = "The file shows" if isinstance(self.answers[0], Shown) else "Answer"
        return f"{self.cause}\n  {lead}: " + "\n  Or else: ".join(map(options, self.answers))

    def entry(self) -> Answer:
        """What this question puts into the line to paste."""
        first = self.answers[0]
        return first if isinstance(first, Shown) else dict.fromkeys(first, BLANK)

    def trials(self) -> list[Answer]:
        """The answers with which reading can go on, to find the next question."""
        filled = (
            answer | {name: _STAND_INS.get(name, BLANK) for name in answer if answer[name] in _OPEN}
            for answer in map(dict, self.answers)
        )
        return [answer for answer in filled if BLANK not in answer.values()]


class Questions(InputError):
    """Every question at once, worded for Python and for a terminal."""

    def __str__(self) -> str:
        return self.args[0]

    def for_shell(self) -> str:
        return self.args[1]


def in_one_round(
    read: Callable[[Answer], Result],
    way_out: Callable[[Sequence[Question], Answer], str],
    is_folder: bool,
) -> Result:
    """What `read` gives if it asks nothing. Answers are tried only to find further questions.

    `way_out` takes the questions and the answers that were tried, and says how to do without them.
    """
    asked: list[Question] = []
    before: Answer = {}
    tried: Answer = {}
    untried: list[Answer] = []
    stop: InputError | None = None
    for _ in range(_MOST):
        try:
            result = read(tried)
        except InputError as error:
            if isinstance(error, Question) and error.cause not in [q.cause for q in asked]:
                asked.append(error)
                before, untried, stop = tried, error.trials(), None
            elif not asked:
                raise
            elif tried.get("day") == ANY_DAY and "no flights to fuel" in str(error):
                break  # The real day may have some.
            else:
                stop = stop or error
        else:
            if not asked:
                return result
            if stop:  # The first answer leads nowhere, so it is not offered.
                working = (a for a in asked[-1].answers if a.items() <= tried.items())
                asked[-1], stop = Question(asked[-1].cause, *working, *untried), None
            break
        if not untried:
            break
        tried = {**before, **untried.pop(0)}
    raise _all_of(asked, stop, way_out(asked, tried), is_folder)


def _all_of(
    asked: list[Question], stop: InputError | None, way_out: str, is_folder: bool
) -> Questions:
    parts = list(map(str, asked))
    if stop:
        parts.append(f"Even with an answer, reading stops here: {getattr(stop, 'cause', stop)}")
        text = "\n\n".join(filter(None, [*parts, way_out]))
        return Questions(text, text)
    line = {name: value for question in asked for name, value in question.entry().items()}
    parts.append(way_out)
    if is_folder:
        lines = (f"{_quoted(name)} = {_quoted(value)}" for name, value in line.items())
        parts.append("\n".join(["To keep your answers, put them first in settings.toml:", *lines]))
    fill = f"Replace each entry with {BLANK} by an answer, or remove it if it does not apply.\nAdd"
    text = "\n\n".join([*filter(None, parts), fill if BLANK in line.values() else "Add"])
    python = f"{text} this to Study(...):\n{as_arguments(line)}"
    return Questions(python, f"{text} this to your command:\n{options(line)}")


def as_arguments(settings: Mapping[str, Any]) -> str:
    """Settings as they are written in a call of Study."""
    arguments: dict[str, Any] = {}
    for name, value in settings.items():
        table, dot, entry = name.partition(".")
        arguments[table] = {**arguments.get(table, {}), entry: value} if dot else value
    return ", ".join(f"{name}={_quoted(value)}" for name, value in arguments.items())


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)

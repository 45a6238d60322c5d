"""All that there is to ask about a data set, in one message that ends with the line to paste.

That line holds a value only where the file shows it. Everywhere else it holds a blank.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from refuel.model.errors import InputError
from refuel.model.settings import BLANK, options

Answer = Mapping[str, str]
"""Settings, by the names that --set gives them."""
Result = TypeVar("Result")

ANY_DAYS = ("2000-07-01", "2000-10-18")  # in a leap year, and on different days of the week
_STAND_INS = {"day": ANY_DAYS, "timezone": ("UTC", "Asia/Tokyo")}  # to read on with, never to offer
_OPEN = {BLANK, "HOURS"}  # what only the user can put into an answer
_TALLY = re.compile(r" The same goes for [\d,]+ more\.")  # as Table.refuse writes it
_MOST = 25  # readings, as each question costs another


class Shown(dict[str, str]):
    """An answer that the file itself gives. Any other is only a candidate."""


def either(setting: str, *values: object) -> list[Answer]:
    """An answer for each value that one setting could have, or a blank if none is known."""
    return [{setting: str(value)} for value in values or [BLANK]]


class Question(InputError):
    """Something that a setting can settle."""

    def __init__(self, cause: str, *answers: Answer) -> None:
        self.cause = cause
        self.answers = answers

    def __str__(self) -> str:
        lead = "The file shows" if isinstance(self.answers[0], Shown) else "Answer"
        return f"{self.cause}\n  {lead}: " + "\n  Or else: ".join(map(options, self.answers))

    def entry(self) -> Answer:
        """What this question puts into the line to paste."""
        first = self.answers[0]
        return first if isinstance(first, Shown) else dict.fromkeys(first, BLANK)

    def trials(self, turn: int) -> list[Answer]:
        """The answers with which reading can go on. Each `turn` puts another of them first."""
        filled = [_filled(answer, turn) for answer in self.answers]
        usable = [answer for answer in filled if BLANK not in answer.values()]
        first = turn % len(usable) if usable else 0
        return usable[first:] + usable[:first]


def _filled(answer: Answer, turn: int) -> Answer:
    """An answer with a stand-in for what only the user knows, or else with a blank."""
    filled = dict(answer)
    for name, value in answer.items():
        if value in _OPEN:
            filled[name] = _STAND_INS[name][turn % 2] if name in _STAND_INS else BLANK
    return filled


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

    A further question is put only if it comes, word for word, with each answer to those before it.
    `way_out` takes the questions and the answers that were tried, and says how to do without them.
    """
    try:
        return read({})
    except Question as question:
        first = question
    found = _follow(read, first, turn=0)
    asked = found.asked
    stop = found.stop
    turns = max(2, *(len(question.answers) for question in asked))  # A blank has two stand-ins.
    for turn in range(1, turns):
        if len(found.asked) == 1 or (len(asked) == 1 and not stop):
            break
        other = _follow(read, first, turn)
        asked = list(_also_in(other.asked, asked))
        if _cause(other.stop) != _cause(stop):
            stop = None
    raise _all_of(asked, stop, way_out(asked, found.tried), is_folder) from None


class _Trail(NamedTuple):
    """Where one choice of answers leads."""

    asked: list[Question]
    tried: Answer
    stop: InputError | None
    """The refusal that comes with every answer to the last question."""


def _follow(read: Callable[[Answer], object], first: Question, turn: int) -> _Trail:
    """Read on with an answer to each question, and with another where that is refused."""
    asked = [first]
    before: Answer = {}
    tried: Answer = {}
    untried = first.trials(turn)
    stop: InputError | None = None
    for _ in range(_MOST):
        if not untried:
            break
        tried = {**before, **untried.pop(0)}
        try:
            read(tried)
        except InputError as error:
            known = [question.cause for question in asked]
            if isinstance(error, Question) and error.cause not in known:
                asked.append(error)
                before = tried
                untried = error.trials(turn)
                stop = None
            elif tried.get("day") in ANY_DAYS and "no flights to fuel" in str(error):
                break  # The real day may have some.
            else:
                stop = stop or error
        else:
            if stop:  # The first answer leads nowhere, so it is not offered.
                last = asked.pop()
                working = [answer for answer in last.answers if answer.items() <= tried.items()]
                asked.append(Question(last.cause, *working, *untried))
            return _Trail(asked, tried, None)
    return _Trail(asked, tried, stop)


def _also_in(others: list[Question], asked: list[Question]) -> Iterator[Question]:
    """The questions that come in both lists, less any tally of rows on which the two disagree."""
    causes = {other.cause for other in others}
    untallied = {_TALLY.sub("", cause) for cause in causes}
    for question in asked:
        cause = _TALLY.sub("", question.cause)
        if question.cause in causes:
            yield question
        elif cause in untallied:
            yield Question(cause, *question.answers)


def _cause(error: InputError | None) -> str:
    return error.cause if isinstance(error, Question) else str(error)


def _all_of(
    asked: list[Question], stop: InputError | None, way_out: str, is_folder: bool
) -> Questions:
    """The message, which ends with the line to paste unless reading would stop all the same."""
    parts = list(map(str, asked))
    if stop:
        parts.append(f"Even with an answer, reading stops here: {_cause(stop)}")
    if way_out:
        parts.append(way_out)
    if stop:
        text = "\n\n".join(parts)
        return Questions(text, text)

    line = line_to_paste(asked)
    if is_folder:
        lines = (f"{_quoted(name)} = {_quoted(value)}" for name, value in line.items())
        parts.append("\n".join(["To keep your answers, put them first in settings.toml:", *lines]))
    text = "\n\n".join(parts) + "\n\n"
    if BLANK in line.values():
        text += (
            f"Replace each entry with {BLANK} by an answer, or remove it if it does not apply.\n"
        )
    python = f"{text}Add this to Study(...):\n{as_arguments(line)}"
    shell = f"{text}Add this to your command:\n{options(line)}"
    return Questions(python, shell)


def line_to_paste(asked: Sequence[Question]) -> Answer:
    return {name: value for question in asked for name, value in question.entry().items()}


def as_arguments(settings: Mapping[str, Any]) -> str:
    """Settings as they are written in a call of Study."""
    arguments: dict[str, Any] = {}
    for name, value in settings.items():
        table, dot, entry = name.partition(".")
        arguments[table] = {**arguments.get(table, {}), entry: value} if dot else value
    return ", ".join(f"{name}={_quoted(value)}" for name, value in arguments.items())


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)

"""How to do without the questions about a flight list: load it in pandas, and clean it there."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from refuel.inputs.asking.questions import Answer, Question, line_to_paste
from refuel.inputs.cells.files import File
from refuel.inputs.cells.folder import find_files, stored_settings
from refuel.inputs.loading import three_lines
from refuel.inputs.meaning.headers import FLIGHTS
from refuel.inputs.meaning.tables import sheet_of
from refuel.model.errors import InputError
from refuel.model.settings import BLANK, Settings

_SETTLED_BY_LOADING = ("sheet", "encoding")


def way_out(path: Path, given: Mapping[str, Any], asked: Sequence[Question], tried: Answer) -> str:
    """The pandas that loads the flight list, if there are questions about it."""
    paths = find_files(path, [])
    asked = [question for question in asked if question.cause.startswith(paths["flights"].name)]
    if not asked:
        return ""
    stored = stored_settings(paths)
    given = dict(given)
    days = given.pop("day", None), stored.pop("day", None)
    settings = Settings().updated(stored).updated(given)
    if "sheet" in tried:
        settings = settings.updated({"sheet": tried["sheet"]})
    try:
        load = sheet_of(File(paths["flights"], settings, []), FLIGHTS).load()
    except InputError:
        return ""

    line = line_to_paste(asked)
    blanks = [name.removeprefix("columns.") for name in line if line[name] == BLANK]
    rename = {f"YOUR {name.upper()} COLUMN": name for name in blanks if name in FLIGHTS.required}
    arguments = _arguments(settings, line)
    if day := next(filter(None, days), None):
        arguments["day"] = str(day)
    advice = three_lines(load, rename, arguments)
    if len(paths) > 1:
        advice += "\nTo use the folder's other files too, save the table there as your flights.csv."
    return advice


def _arguments(settings: Settings, line: Answer) -> dict[str, Any]:
    """What Study must be told: the user's settings, and the answers that the file shows."""
    usual = vars(Settings())
    arguments = {name: value for name, value in vars(settings).items() if value != usual[name]}
    arguments |= {name: value for name, value in line.items() if value != BLANK}
    return {name: value for name, value in arguments.items() if name not in _SETTLED_BY_LOADING}

"""What a notebook's parameters come to, from cells as papermill writes them and from a script."""

import ast

import nbformat
import pytest
from airport import DAYS, write_airport

from refuel import InputError
from refuel.folders import shipped
from refuel.notebook import open_study
from refuel.notebook.parameters import PLACES, parameters
from refuel.study.statements import defined_in

SHIPPED = """# Parameters. Any setting may be added here.
data = None
vehicles = None
full = False
percent = 99
weights = [0, 0.5]
more_methods = []
grid = None
stages = "all"
"""
OWN = ("full", "percent", "weights", "more_methods", "grid", "stages")
CHAPTERS = sorted(shipped("notebooks").glob("*.ipynb"))


def injected(name, value):
    return parameters([SHIPPED, f"# Parameters\n{name} = {value!r}"], {}, OWN, SHIPPED)[name]


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("full", "false", False),
        ("full", "no", False),
        ("full", 1, True),
        ("percent", 99.5, 99.5),
        ("percent", "98", 98),
        ("weights", "[0,1]", [0, 1]),
        ("weights", "0.5 2", [0.5, 2]),
        ("weights", 2, [2]),
        ("weights", (1, 2), [1, 2]),
        ("weights", "[]", []),
        ("more_methods", "branch_price", ["branch_price"]),
        ("more_methods", "['savings', \"greedy\"]", ["savings", "greedy"]),
        ("more_methods", "savings,greedy", ["savings", "greedy"]),
        ("grid", None, None),
        ("grid", 45, [45]),
        ("grid", "[15, 30]", [15, 30]),
        ("grid", "savings branch_price", ["savings", "branch_price"]),
        ("stages", None, None),
    ],
)
def test_a_chapters_own_parameter_takes_the_kind_of_its_default(name, given, meant):
    assert repr(injected(name, given)) == repr(meant)


@pytest.mark.parametrize(
    ("name", "given", "wanted"),
    [
        ("full", "maybe", "True or False"),
        ("full", 2, "True or False"),
        ("percent", "99%", "a number"),
        ("percent", "nan", "a number"),
        ("percent", None, "a number"),
        ("weights", "0 much", "a list of numbers"),
        ("grid", True, "a list"),
    ],
)
def test_one_of_another_kind_is_refused(name, given, wanted):
    with pytest.raises(InputError, match=f"{name} must be {wanted}, not {given!r}"):
        injected(name, given)


def test_the_kind_is_known_though_the_default_was_typed_over():
    cell = SHIPPED.replace("[]", "'branch_price'").replace("False", "'false'")
    given = parameters([cell], {}, OWN, SHIPPED)
    assert (given["more_methods"], given["full"]) == (["branch_price"], False)


def test_a_readers_own_parameter_with_no_default_is_left_as_it_is():
    cells = ["# Parameters.\nfile = None", "# Parameters\nfile = 'a b.csv'"]
    assert parameters(cells, {}, ["file"], "")["file"] == "a b.csv"


@pytest.mark.parametrize(
    "cell", ["vehicles = 3\n" + SHIPPED, SHIPPED + "rest_min = 5\nrest_min: int = 6"]
)
def test_a_value_that_a_later_line_would_undo_is_refused(cell):
    with pytest.raises(InputError, match=r"is set twice, in lines \d+ and \d+"):
        parameters([cell], {}, OWN, SHIPPED)


def test_a_line_may_replace_a_default_or_build_on_an_earlier_line():
    cell = SHIPPED + "full = True\nvehicles = 3\nvehicles = vehicles + 1"
    given = parameters([cell], {}, OWN, SHIPPED)
    assert (given["full"], given["vehicles"]) == (True, 4)


@pytest.mark.parametrize("line", ["vehicles: 3", "rest_min: 30", "vehicles == 3"])
def test_a_line_that_sets_nothing_is_refused(line):
    with pytest.raises(InputError, match=r"line 10 sets nothing. Write it as"):
        parameters([SHIPPED + line], {}, OWN, SHIPPED)


def test_a_script_has_no_history_and_gives_its_variables(tmp_path):
    names = {"data": write_airport(tmp_path / "airport"), "day": DAYS[1], "vehicles": 3}
    names |= {"full": "false", "forecast": len, "other": 1}
    study = open_study(names, "full", chapter=7)
    assert (str(study.date), study.settings.vehicles, names["full"]) == (DAYS[1], 3, False)


def assigned_globally(node):
    """The names that a piece of a chapter gives a value to, outside its functions."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.comprehension | ast.Lambda):
        return set()
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    return {name for part in ast.iter_child_nodes(node) for name in assigned_globally(part)}


@pytest.mark.parametrize("file", CHAPTERS, ids=lambda file: file.stem)
def test_no_chapter_gives_a_parameters_name_to_something_else(file):
    """Running the parameters again would then break a later cell."""
    first, *rest = (cell.source for cell in nbformat.read(file, 4).cells if "outputs" in cell)
    reused = assigned_globally(ast.parse("\n".join(rest))) & {*defined_in(first), *PLACES}
    assert not reused

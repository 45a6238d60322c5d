"""The chapters' own functions, for tests that call them directly."""

from types import SimpleNamespace

import nbformat

from refuel.folders import shipped


def methods_of(number):
    """What a chapter imports, and what it defines in its cells tagged `method`."""
    (file,) = shipped("notebooks").glob(f"{number:02d}_*.ipynb")
    names = {"__name__": __name__}
    for cell in nbformat.read(file, 4).cells:
        imports, opens, _ = cell.source.partition("study = open_study(")
        if cell.cell_type == "code" and (opens or "method" in cell.metadata.get("tags", [])):
            exec(imports, names)
    return SimpleNamespace(**names)

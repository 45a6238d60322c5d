"""Users hold copies of the first release's notebooks, and those must still run."""

import json
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from refuel.folders import shipped

ARCHIVE = Path(__file__).parent / "fixtures" / "notebooks-0.1.0.zip"
NOTEBOOKS = sorted(zipfile.Path(ARCHIVE).iterdir(), key=lambda file: file.name)
GIVEN = f"data = {str(shipped('data') / 'example')!r}\nhindsight_effort = 0.1\nout = 'out'"

plt.switch_backend("agg")


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.name)
def test_a_released_notebook_runs(file, tmp_path, monkeypatch, capsys):
    """The cells run in this process, as fourteen kernels would take a minute only to start."""
    monkeypatch.chdir(tmp_path)
    cells = json.loads(file.read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    code.insert(1, f"# Parameters\n{GIVEN}" + "\nstages = None" * file.name.startswith("00"))
    names = {"In": code[:2]}
    for source in code:
        exec(source, names)
    plt.close("all")
    assert names["study"].name == "example"
    assert "Markdown" in capsys.readouterr().out.splitlines()[-1]  # It came to its answer.

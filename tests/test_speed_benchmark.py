"""benchmarks/speed.py runs, and prints a table. No time is judged here."""

import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_it_prints_a_row_for_each_method_and_one_for_writing(tmp_path, monkeypatch, capsys):
    flights = "flight,stand,std,planned_fuel_kg\n"
    flights += "ZZ1,A1,2025-05-14 10:30,3000\nZZ2,A2,2025-05-14 11:30,3000\n"
    (tmp_path / "flights.csv").write_text(flights)
    words = ["speed.py", str(tmp_path), str(tmp_path), "--method", "greedy", "--steady", "0"]
    monkeypatch.setattr("sys.argv", words)
    runpy.run_path(str(ROOT / "benchmarks" / "speed.py"), run_name="__main__")
    heading, _, *rows = (line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines())
    assert heading[1] == " 2 flights, s "
    assert [row[0].strip() for row in rows] == ["`greedy`", "writing the results"]
    assert {len(row) for row in rows} == {len(heading)}

"""A damaged file is read or refused, and never ends in a traceback. FUZZ_SEEDS asks for more."""

import contextlib
import json
import os
import random
import re
import zipfile

import pytest
from exports import CLEAN, ROWS, write

from refuel.inputs import read_dataset
from refuel.model.errors import InputError

DAY = "2019-08-27"
LISTS = [
    CLEAN,
    "QX11;A1;0700;OSL;A320\nZY12;A1;0700;OSL;A320\nQX13;B2;2510;RIX;TRS\nQX14;B3;930;VNO;B738",
    "Flight,Gate,Time,ATD,A/D,Reg,Status,Days,Q\nQX1,1,7:00 AM,07:05,A,LN-RAA,Landed,Mon-Fri,SVO\n"
    "QX2,1,9:30 AM,,D,LN-RAA,CAN,12,DME\nQX3,2,1:00 PM,13:09,D,LN-RAB,Departed,Daily,SVO",
    json.dumps(
        {"list": [{"no": [{"flight": f"QX1{n}"}], "gate": n, "std": f"27080{n}"} for n in (1, 2)]}
    ),
]
TABLES = {
    "fleet.csv": "vehicle,shift_start,shift_end,break_start,break_end,tank_kg,skills\n"
    "T,05:00,09:00,06:00,06:30,9 t,wide\nT,14:00,23:00,,,,\nD,,,,,,",
    "messages.csv": "time,subject,field,value\n05:00,CA1,etd,07:10\n05:10,CA2,fuel,900",
    "roads.csv": "from,to,metres,closed\ndepot,007,40,\n007,12,40,no\n12,A3,40,",
    "distances.csv": ",depot,007,12,A3\ndepot,0,40,80,90\n007,,0,40,50\n12,,,0,40\nA3,,,,0",
    "stands.csv": "stand,x,y,hydrant\n007,0,0,no\n12,40,0,",
}
ODD = [
    *("", "0", "-1", "1e999", "nan", "9999-12-31 23:59:59", "0001-01-01", "47:59", "311259", "²"),
    *("٣", "\n", '"', ",", "[]", "[{}]", "{}", "null", "Cancelled", "TOW", "00:00", "08:00Z", "+"),
    *("Gate", "{x}", "9" * 30, "\\ud800", "29.02", "1566882000", "2199-12-31 23:00", "a|b", "ß"),
]


def damaged(rng, text):
    pieces = re.split(r'([,;\n"<>])', text)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(0, len(pieces), 2)
        cut = rng.randint(0, len(pieces[at]))
        odd = rng.choice(ODD)
        pieces[at] = rng.choice(
            [odd, odd, rng.choice(pieces), pieces[at][:cut] + odd, pieces[at][cut:]]
        )
    return "".join(pieces)


@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_SEEDS", 30))))
def test_damage_gives_no_traceback(tmp_path, seed):
    rng = random.Random(seed)
    if seed % 3 == 0:
        name = rng.choice(list(TABLES))
        write(tmp_path / "flights.csv", CLEAN)
        write(tmp_path / name, damaged(rng, TABLES[name]))
    elif seed % 10 == 1:
        with (
            zipfile.ZipFile(write(tmp_path / "whole", ROWS)) as whole,
            zipfile.ZipFile(tmp_path / "flights.xlsx", "w") as book,
        ):
            for name in whole.namelist():
                text = whole.read(name).decode()
                book.writestr(name, damaged(rng, text) if "sheet1" in name else text)
    else:
        write(tmp_path / "flights.csv", damaged(rng, rng.choice(LISTS)))
    with contextlib.suppress(InputError):
        dataset = read_dataset(tmp_path, day=rng.choice([DAY, DAY, None]))
        day = dataset.default_day
        assert dataset.shifts_on(day) and dataset.flights_on(day)["std"].notna().all()
        assert all(message.subject for message in dataset.messages_on(day))
        assert "\n".join([*dataset.reading(day), *map(str, dataset.notes)]).encode()

import re
from dataclasses import fields
from pathlib import Path

import pytest

from refuel.model.errors import InputError
from refuel.model.settings import Settings


def test_text_becomes_the_settings_own_type():
    changes = {"vehicles": "9", "travel_weight": "1.5", "pricing": " Paper", "depot": 7}
    settings = Settings().updated({**changes, "fuel_unit": "litres", "rest_min": 30.0})
    assert settings == Settings(
        vehicles=9, travel_weight=1.5, pricing="paper", depot="7", fuel_unit="l", rest_min=30
    )
    assert type(settings.rest_min) is int


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("vehicles", 0),
        ("vehicles", "2.5"),
        ("vehicles", True),
        ("vehicles", None),
        ("rest_min", -1),
        ("slice_min", 0),
        ("speed_m_per_min", "nan"),
        ("late_penalty", "inf"),
        ("fuel_density_kg_per_l", 800),
        ("pricing", "fast"),
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("columns", "stand"),
        ("depot", ["A1"]),
    ],
)
def test_a_wrong_value_is_refused_with_its_source(name, value):
    with pytest.raises(InputError, match=f"^settings.toml: {name} must be"):
        Settings().updated({name: value}, "settings.toml")
    with pytest.raises(InputError, match=f"^{name} must be"):
        Settings(**{name: value})


def test_a_misspelt_setting_gets_a_suggestion():
    with pytest.raises(InputError, match=r"no setting 'vehicels'. Did you mean 'vehicles'"):
        Settings().updated({"vehicels": 9})


@pytest.mark.parametrize(
    "changes",
    [
        {"columns.stand": "任务1", "columns.std": "Off blocks"},
        {"columns": {"stand": "任务1", "std": "Off blocks"}},
        {"columns": '{stand = "任务1", std = "Off blocks"}'},
        {"columns": '{"stand": "任务1", "std": "Off blocks"}'},
        {"columns": "stand=任务1,std=Off blocks"},
    ],
)
def test_every_spelling_of_columns_adds_to_those_already_set(changes):
    settings = Settings(columns={"flight": "Ref", "std": "Old"}).updated(changes)
    assert settings.columns == {"flight": "Ref", "stand": "任务1", "std": "Off blocks"}


def test_accepted_doubts_add_up_until_the_setting_is_emptied():
    settings = Settings(accept="far,tows").updated({"accept": "status:Info,far"})
    assert settings.accept == "far,tows,status:Info"
    assert settings.updated({"accept": ""}).accept is None


def test_the_manual_gives_every_setting_with_its_default():
    page = (Path(__file__).parents[1] / "docs" / "settings.md").read_text(encoding="utf-8")
    documented = dict(re.findall(r"^\| `(\w+)` \| ([^|]*) \|", page, re.MULTILINE))
    defaults = {field.name: getattr(Settings(), field.name) for field in fields(Settings)}
    assert documented == {k: "none" if v in (None, {}) else str(v) for k, v in defaults.items()}

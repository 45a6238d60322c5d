"""The columns in which a flight has its own terms of service."""

import pytest
from exports import read

from refuel.model.day import TERMS
from refuel.model.errors import InputError

HEAD = f"date,flight,stand,std,{','.join(TERMS)}\n"


def test_terms_are_numbers_that_outlast_merging(tmp_path):
    flights = """2019-08-27,UA1,A1,08:00,,90,,
        2019-08-27,LH7,A1,08:00,0,,15,812.5
        2019-08-27,UA2,A2,09:00,,,,
        2019-08-27,UA2,A2,09:00,,,20 min,"""
    terms = read(tmp_path, HEAD + flights).flights[list(TERMS)]
    assert (terms.dtypes == "float").all()
    assert terms.fillna(-1).to_numpy().tolist() == [[0, 90, 15, 812.5], [-1, -1, 20, -1]]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("2.5,,,", "after_arrival_min '2.5' must be a whole number"),
        (",-5,,", "opens_before_min '-5' is negative"),
        (",,soon,", "before_departure_min 'soon' is not a number"),
        (",,,0", "fuel_rate_kg_per_min '0' must be a number from 1 to 100,000"),
    ],
)
def test_terms_are_checked_as_the_settings_are(tmp_path, cells, cause):
    with pytest.raises(InputError, match=f"row 2: {cause}"):
        read(tmp_path, f"{HEAD}2019-08-27,UA1,A1,08:00,{cells}")


@pytest.mark.parametrize("fleet", ["Fueller\nT1", "Driver\nT1", "Fueller,Driver\nT1,Kim"])
def test_a_fleet_needs_vehicles_or_people(tmp_path, fleet):
    shift = read(tmp_path, fleet=fleet).shifts_on("2019-08-27")[0]
    assert (shift.truck or shift.vehicle) == "T1"


def test_an_outage_finds_a_truck_however_it_is_typed(tmp_path):
    news = "time,subject,field\n2019-08-27 07:00,t 01,out_of_service"
    dataset = read(tmp_path, fleet="vehicle,driver\nT1,Kim", messages=news)
    assert [message.subject for message in dataset.messages_on("2019-08-27")] == ["T1"]

"""When a fueller may sit out a slice, on cases worked by hand. Stand A is 2 minutes out."""

from dataclasses import replace

import pytest
from test_ahead import job, slice_of

from refuel.methods.branch_price_ahead import branch_price_ahead
from refuel.methods.lookahead import lookahead
from refuel.methods.timing import unhurried_start
from refuel.model.situation import REST, Fueller

RESTED = Fueller("1", 600)


def wide(name, opens, closes, **more):
    return replace(job(name, "A", opens, **more), latest=closes)


def start_of(jobs, duty, fueller=RESTED, **settings):
    return unhurried_start(slice_of(jobs, [fueller], **settings), fueller, duty)


@pytest.mark.parametrize("method", [lookahead, branch_price_ahead])
@pytest.mark.parametrize(("windows", "start"), [("paper", 602), ("agreement", 612)])
def test_only_under_an_agreement_is_a_trip_put_off(method, windows, start):
    assert method(slice_of([wide("F", 600, 700)], [RESTED], windows=windows)).starts == {"F": start}


@pytest.mark.parametrize(("closes", "start"), [(622, 612), (621, None)])
def test_a_job_keeps_its_reserve(closes, start):
    assert start_of([wide("F", 600, closes)], ["F"]) == start


@pytest.mark.parametrize(
    ("opens", "closes", "start"), [(600, 675, None), (600, 676, 612), (666, 666, 612)]
)
def test_so_does_the_next_trip_unless_the_delay_is_made_up(opens, closes, start):
    jobs = [wide("F", 600, 700), wide("G", opens, closes)]  # G would start at 656, or at 666.
    assert start_of(jobs, ["F", REST, "G"]) == start


@pytest.mark.parametrize(("uplift", "start"), [("forecast", 612), ("actual", None)])
def test_an_overrun_must_fit_too(uplift, start):
    jobs = [wide("F", 600, 700, margin_kg=900), wide("G", 600, 634)]
    assert start_of(jobs, ["F", "G"], uplift=uplift) == start


@pytest.mark.parametrize("hours", [{"shift_end": 620}, {"breaks": ((620, 690),)}])
def test_no_one_waits_until_their_time_off(hours):
    assert start_of([wide("F", 600, 700)], ["F"], replace(RESTED, **hours)) is None

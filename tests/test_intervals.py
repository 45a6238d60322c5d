import math

import pandas as pd
import pytest
from scipy import stats

from refuel.notebook import paired

OLD, NEW = [10, 14, 9, 17], [8, 13, 10, 13]
SCORES = pd.DataFrame({"day": [1, 2, 3, 4] * 2, "method": ["old"] * 4 + ["new"] * 4})
SCORES["cost"] = OLD + NEW


def test_the_interval_is_that_of_a_paired_t_test():
    mean, margin = paired(SCORES, "cost", "old", percent=False).loc["new"]
    interval = stats.ttest_rel(NEW, OLD).confidence_interval()
    assert (mean - margin, mean + margin) == pytest.approx(tuple(interval))


def test_a_change_is_in_per_cent_of_the_baselines_mean():
    assert paired(SCORES, "cost", "old").loc["new", "mean"] == pytest.approx(-12)


def test_one_day_has_no_margin():
    assert math.isnan(paired(SCORES.query("day == 1"), "cost", "old").loc["new", "margin"])

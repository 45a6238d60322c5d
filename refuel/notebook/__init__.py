"""What the chapters use, beside `refuel` itself and `refuel.figures`. docs/layout.md lists it."""

from functools import partial

from refuel import moved
from refuel.dispatch import disrupt
from refuel.folders import shipped
from refuel.forecast import backtest, errors, forecast_day
from refuel.forecast.lstm import TENSORFLOW, examples, network_name, training_history
from refuel.methods import resolve as method
from refuel.methods.assignment import assign, drive, slice_cost
from refuel.methods.branch_price import slice_problem
from refuel.methods.branch_price_ahead import annealed_start, solve_slice
from refuel.methods.formulate import formulate
from refuel.methods.lookahead import balance_weight_now, hedged
from refuel.methods.savings import untargeted_savings
from refuel.methods.timing import timed
from refuel.model.score import score
from refuel.model.windows import jobs_at
from refuel.notebook.chapter import methods_of, open_study, saved_method, say
from refuel.notebook.explore import explorer
from refuel.notebook.season import Season, replays
from refuel.study.intervals import paired
from refuel.study.tables import comparison_table, headline, late_table, schedule_table, with_clock

__all__ = [  # noqa: RUF022
    "open_study", "say", "methods_of", "saved_method", "replays", "Season", "explorer",
    "shipped",
    "training_history", "examples", "forecast_day", "backtest", "errors",
    "network_name", "TENSORFLOW",
    "jobs_at", "disrupt",
    "method", "untargeted_savings", "annealed_start", "drive", "assign", "slice_cost",
    "slice_problem", "formulate", "hedged", "balance_weight_now", "solve_slice", "timed",
    "score", "comparison_table", "schedule_table", "late_table", "headline", "with_clock",
    "paired",
]  # fmt: skip
__getattr__ = partial(moved.name_in, __name__)

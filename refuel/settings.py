"""Every setting of the study, with its default."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The study's settings. docs/settings.md explains each."""

    # The fleet and the work
    vehicles: int = 10
    speed_m_per_min: float = 300
    fuel_rate_kg_per_min: float = 300
    hookup_min: int = 0
    rest_min: int = 40
    max_trip_work_min: int = 120
    max_wait_min: int = 40

    # Service windows
    departure_margin_min: int = 35
    originating_window_min: int = 15
    transit_window_min: int = 10
    max_turn_min: int = 240
    notice_min: int = 40

    # Costs
    travel_weight: float = 15
    balance_weight: float = 10
    late_penalty: float = 1000
    trip_target_min: int = 85

    # Planning
    slice_min: int = 10
    horizon_min: int = 30
    lookahead_min: int = 360
    pricing: Literal["exact", "paper"] = "exact"
    hindsight_effort: float = 1
    time_limit_s: float = 600
    seed: int = 0

    # Fuel
    forecast: Literal["median", "upper", "route_mean", "truth"] = "median"
    uplift: Literal["forecast", "actual"] = "forecast"

    # Reading files
    columns: Mapping[str, str] = field(default_factory=dict)
    depot: str | None = None

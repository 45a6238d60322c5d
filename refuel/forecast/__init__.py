"""Forecasts of each flight's uplift. docs/forecast.md explains and measures them."""

from refuel.forecast.daily import forecast_day
from refuel.forecast.held_out import backtest, errors

__all__ = ["backtest", "errors", "forecast_day"]

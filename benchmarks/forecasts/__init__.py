"""Forecasts of the shortfall, against real sessions on the other benchmarks' games."""

"""Simulated panels, and one runner for every Monte Carlo study."""

from factorlib.simulation.harding import harding_design
from factorlib.simulation.panels import autoregress
from factorlib.simulation.runner import run

__all__ = ["autoregress", "harding_design", "run"]

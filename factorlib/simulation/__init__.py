"""Simulated panels, and one runner for every Monte Carlo study."""

from factorlib.simulation.runner import run

__all__ = ["run"]

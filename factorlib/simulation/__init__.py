"""Simulated panels, and one runner for every Monte Carlo study."""

from factorlib.simulation.ahn_perez import ahn_perez_design
from factorlib.simulation.families import FAMILIES
from factorlib.simulation.family import Family
from factorlib.simulation.harding import harding_design, harding_iv_design, harding_loadings
from factorlib.simulation.onatski_2005 import onatski_2005_design
from factorlib.simulation.onatski_2011 import onatski_2011_design
from factorlib.simulation.panels import autoregress
from factorlib.simulation.rolled import rolled_design
from factorlib.simulation.runner import run
from factorlib.simulation.yeo_papanicolaou import yeo_papanicolaou_design

__all__ = [
    "FAMILIES",
    "Family",
    "ahn_perez_design",
    "autoregress",
    "harding_design",
    "harding_iv_design",
    "harding_loadings",
    "onatski_2005_design",
    "onatski_2011_design",
    "rolled_design",
    "run",
    "yeo_papanicolaou_design",
]

from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """Real files that cannot be shipped with the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the folder of third-party data files is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def base_panel():
    """Make a panel whose factors, loadings and noise are all independent standard normal."""

    def make(seed=0, n_periods=200, n_series=60, n_factors=3):
        rng = np.random.default_rng(seed)
        common = rng.normal(size=(n_periods, n_factors)) @ rng.normal(size=(n_factors, n_series))
        return common + rng.normal(size=(n_periods, n_series))

    return make

"""The replication takes short cuts, which must give what the public functions give."""

import numpy as np
import pytest

import factorlib as fl
from factorlib.replication.harding import experiments
from factorlib.simulation import harding_loadings

pytestmark = pytest.mark.filterwarnings("ignore::factorlib.FactorlibWarning")


def one_draw(name):
    (experiment,) = (one for one in experiments() if one.name == f"Harding {name}")
    panel = experiment.design(np.random.default_rng(0))
    return panel, experiment.methods["fit"](panel)


@pytest.mark.parametrize(("table", "noise"), [("Table 3", "white"), ("Table 4", "ar1")])
def test_counts(table, noise):
    panel, found = one_draw(f"{table}, N=90 T=100")
    names = [key.removeprefix("count ") for key in found if key.startswith("count MD")]
    assert len(names) == (4 if noise == "white" else 2)
    for name in names:
        fit = fl.n_factors(panel, name.lower().replace("-", "_"), 15, False, noise=noise)
        assert found[f"count {name}"] == fit.n_factors


def test_loadings_of_table_5():
    panel, found = one_draw("Table 5, N=70 T=100")
    errors = fl.iv_loadings(panel, 5).loadings - harding_loadings(70, weak=True, identity=True)
    assert [found[f"IV{j}"] for j in range(1, 6)] == pytest.approx(errors.iloc[-1].tolist())


def test_loadings_of_table_6():
    panel, found = one_draw("Table 6a, N=50 T=100")
    for name in ("2SLS", "Fuller", "CUE", "T-2SLS", "T-CUE"):
        fit = fl.iv_loadings(panel, 1, name.lower().replace("-", "_"))
        assert found[name] == pytest.approx(fit.loadings.iat[1, 0] - 1)


def test_the_printed_loadings_have_no_proxies_and_the_repaired_ones_do():
    printed, repaired = harding_loadings(30), harding_loadings(30, identity=True)
    assert np.linalg.matrix_rank(printed[:5]) == 1 and np.array_equal(repaired[:5], np.eye(5))
    assert np.array_equal(printed[5:], repaired[5:])

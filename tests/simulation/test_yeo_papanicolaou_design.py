import numpy as np
import pytest

from factorlib.simulation import yeo_papanicolaou_design


def draw(*size, **options):
    return yeo_papanicolaou_design(np.random.default_rng(0), *size, **options)


def test_the_noise_has_the_papers_variance_and_correlations():
    noise = draw(30, 20_000, 0, noise_to_signal=2, rho=0.5, beta=0.5)
    inner = noise[:, 3:-3]
    assert inner.var() == pytest.approx(2, rel=0.02)
    assert np.mean(inner[1:] * inner[:-1]) / 2 == pytest.approx(0.5, abs=0.02)
    # With J = 3, next neighbours share two shocks with weight beta and four with beta^2.
    assert np.mean(inner[:, 1:] * inner[:, :-1]) / 2 == pytest.approx(2 / 2.5, abs=0.02)
    assert noise[:, 0].var() == pytest.approx(2 * 1.75 / 2.5, rel=0.05)


def test_weak_factors_and_the_noise_level_scale_as_stated():
    quiet = draw(2000, 400, noise_to_signal=0, n_weak=3, weak_scale=0.2)
    strengths = np.linalg.eigvalsh(quiet @ quiet.T)[::-1][:5] / quiet.size
    assert strengths == pytest.approx([1, 0.04, 0.04, 0.04, 0], rel=0.25, abs=1e-9)
    noise = draw(100, 400, noise_to_signal=3) - draw(100, 400, noise_to_signal=0)
    assert noise.var() == pytest.approx(12, rel=0.03)


@pytest.mark.parametrize("options", [{"n_weak": 5}, {"noise_to_signal": -1}, {"rho": 1}])
def test_impossible_designs_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        draw(20, 20, **options)

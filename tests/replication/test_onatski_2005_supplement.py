import pytest

from factorlib.replication import onatski_2005
from factorlib.replication.experiment import KEY


def test_the_stored_supplement_is_that_of_the_experiments_as_they_stand():
    stored, every = onatski_2005.supplement(), onatski_2005.supplementary_experiments()
    planned = {(*key, one.seed, one.draws) for one in every for key in one.cells}
    assert set(stored[[*KEY, "seed", "draws"]].itertuples(index=False, name=None)) == planned
    fingerprints = stored.groupby("experiment")["fingerprint"].first()
    for one in every[::20]:
        assert one.fingerprint() == pytest.approx(fingerprints[one.name], rel=1e-4)

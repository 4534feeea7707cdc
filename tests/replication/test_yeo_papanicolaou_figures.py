import pytest

from factorlib.replication import yeo_papanicolaou


def test_the_stored_errors_are_those_of_the_experiments_as_they_stand():
    stored = yeo_papanicolaou.errors().groupby("experiment").first()
    every = yeo_papanicolaou.supplementary_experiments()
    assert stored["draws"].to_dict() == {one.name: one.draws for one in every}
    for one in every[::35]:
        assert one.fingerprint() == pytest.approx(stored.loc[one.name, "fingerprint"], rel=1e-4)


def test_the_averaged_design_fills_half_of_the_table():
    table = yeo_papanicolaou.averaged()
    assert len(table) == 128 and table["column"].str.endswith("beta=0.5").all()

import pytest

from configs.errors import BadInput
from configs.schema import Settings
from configs.sweep_grid import SweepGrid, settings_at


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        ("model.phi=0.1:0.3:0.1", ("0.1", "0.2", "0.3")),
        ("Model.PB_max_db = 10:\u22125:-10", ("10", "0")),
        ("air.interference=at-09:00\u2212a.cu8,b.cu8", ("at-09:00\u2212a.cu8", "b.cu8")),
        ("model.q=1, optimal", ("1", "optimal")),
        ("radio.bob.uri=ip:127.0.0.1:1,ip:127.0.0.1:2", ("ip:127.0.0.1:1", "ip:127.0.0.1:2")),
    ],
)
def test_values(spec, values):
    assert SweepGrid([spec]).axes[0].values == values


@pytest.mark.parametrize(
    ("specs", "cause"),
    [
        ([], "Nothing is varied"),
        (["model.pbmax=1,2"], "Did you mean model.pb_max"),
        (["model.q="], "the list is empty"),
        (["model.q=1,,2"], "a value is empty"),
        (["model.q=5:1:1"], "the range is empty"),
        (["model.q=1:5:0"], "endless"),
        (["model.q=1:inf:1"], "endless"),
        (["model.q=nan:2:1"], "endless"),
        (["model.q=1:1e999999:1"], "endless"),
        (["model.q=1:2:1e-300"], "over the limit"),
        (["model.q=0,5:2:1"], "three plain numbers"),
        (["model.q=1:400:1", "model.pb_max=1:400:1"], "160,000 points"),
        (["model.phi=0.5,2"], "out of range"),
        (["model.q=1", "model.q_db=1"], "varied twice"),
    ],
    ids=str,
)
def test_refusals(specs, cause):
    with pytest.raises(BadInput, match=cause):
        SweepGrid(specs)


def test_each_point_has_a_seed_of_its_own_from_the_sweeps():
    bases = Settings(), Settings().replace({"run.seed": 2})
    assert len({settings_at(base, {"model.q": 1}, k).run.seed for base in bases for k in range(50)}) == 100

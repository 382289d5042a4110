import math

import pytest

from configs.errors import BadInput
from configs.fields import range_of
from configs.parsing.keys import FIELDS
from configs.schema import Settings, nest


@pytest.mark.parametrize("key", [key for key, field in FIELDS.items() if range_of(field)])
def test_every_range_holds_without_the_loader(key):
    allowed = range_of(FIELDS[key])
    assert Settings().replace({key: allowed.high}).flat()[key] == allowed.high
    for value in (min(allowed.low, 0) - 1, math.nan, math.inf if allowed.computed else 2 * allowed.high + 1):
        with pytest.raises(BadInput, match=key):
            Settings().replace({key: value})
        with pytest.raises(ValueError, match=key):
            Settings.model_validate(nest({key: value}))


@pytest.mark.parametrize(
    "change",
    [{"bob.an_law": "even"}, {"willie.detectors": ("step", "steep")}, {"network.remote": ("eve",)}, {"a.b": 1}],
)
def test_an_unknown_word_or_key_is_refused(change):
    with pytest.raises(BadInput):
        Settings().replace(change)


def test_a_computed_q_and_measured_values_may_lie_beyond_what_can_be_typed():
    settings = Settings().replace({"model.q": 1e-13}).with_measured({"phi": 1.5}).replace({"model.rate": 1})
    assert (settings.model.q, settings.model.phi) == (1e-13, 1.5)

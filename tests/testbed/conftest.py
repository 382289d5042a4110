import pytest

from benches import virtual_bench


@pytest.fixture
def bench(tmp_path):
    with virtual_bench(tmp_path) as running:
        yield running

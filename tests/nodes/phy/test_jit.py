import sys
from unittest import mock

import numba
import pytest

from nodes.phy import jit


@pytest.fixture
def warnings():
    with mock.patch.object(jit, "_logged_errors", set()), mock.patch.object(jit.log, "warning") as warning:
        yield warning


def double(x):
    return 2 * x


def test_the_short_cut_to_the_cache_works_and_a_kernel_does_without_it(monkeypatch, warnings):
    assert jit.kernel("int64(int64)")(double)(4) == 8
    assert jit._from_cache(double, "int64(int64)")(4) == 8

    monkeypatch.delattr(sys.modules["numba.core.runtime"], "rtsys")
    with pytest.raises(ImportError):
        jit._from_cache(double, "int64(int64)")
    assert [jit.kernel("int64(int64)")(double)(4) for _ in range(2)] == [8, 8]
    assert warnings.call_count == 1 and "rtsys" in str(warnings.call_args)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_empty_file_in_the_cache_is_made_again(tmp_path, monkeypatch, warnings, ending):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    jit.kernel("int64(int64)")(double)
    assert not warnings.called  # A cache that is merely empty is no fault.
    (damaged,) = tmp_path.rglob(f"*.{ending}")
    damaged.write_bytes(b"")
    assert jit.kernel("int64(int64)")(double)(4) == 8
    assert "EOFError" in str(warnings.call_args)
    assert jit._from_cache(double, "int64(int64)")(4) == 8

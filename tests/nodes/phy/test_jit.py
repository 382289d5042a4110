import sys

import numba
import pytest

from nodes.phy import jit


def double(x):
    return 2 * x


def test_the_short_cut_to_the_cache_works_and_a_kernel_does_without_it(monkeypatch):
    assert jit.kernel("int64(int64)")(double)(4) == 8
    assert jit._from_cache(double, "int64(int64)")(4) == 8

    monkeypatch.delattr(sys.modules["numba.core.runtime"], "rtsys")
    with pytest.raises(ImportError):
        jit._from_cache(double, "int64(int64)")
    assert jit.kernel("int64(int64)")(double)(4) == 8


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_empty_file_in_the_cache_is_made_again(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    jit.kernel("int64(int64)")(double)
    (damaged,) = tmp_path.rglob(f"*.{ending}")
    damaged.write_bytes(b"")
    assert jit.kernel("int64(int64)")(double)(4) == 8
    assert jit._from_cache(double, "int64(int64)")(4) == 8

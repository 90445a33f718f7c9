"""A kernel that the installer brings is used in place of compiling."""

import numba

from agepred.solvers import jit, shipped_kernels


def doubled(value):
    return 2 * value


def test_a_shipped_kernel_is_used_for_the_types_that_it_was_compiled_for(tmp_path, monkeypatch):
    def fresh(cache):
        monkeypatch.setattr(jit, "_cache_folder", lambda folder: str(tmp_path / cache))
        return jit.kernel(doubled)

    monkeypatch.setattr(jit, "KERNELS", [])
    monkeypatch.setattr(shipped_kernels, "FOLDER", tmp_path / "shipped")
    built = fresh("builder")
    built(1.0)
    shipped_kernels.save(built, shipped_kernels.FOLDER / shipped_kernels.processor())
    installed = fresh("user")
    assert installed(1.5) == 3.0 and not installed.stats.cache_misses
    assert installed(1j) == 2j and installed.stats.cache_misses


def test_a_processor_without_vector_instructions_has_kernels_of_its_own(monkeypatch):
    monkeypatch.setattr(numba.config, "ENABLE_AVX", False)
    assert shipped_kernels.processor.__wrapped__() == "generic"

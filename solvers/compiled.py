"""Decorators for Numba kernels that compile and run faster than plain `njit`."""

from numba import njit

entry = njit(cache=True, nogil=True, no_cfunc_wrapper=True)
"""A kernel that Python calls. It is cached on disk together with all that it calls."""

inner = njit(nogil=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""A kernel for other kernels only. Python must not call it: it has no wrapper to compile."""

kernel = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
"""A cached kernel that allocates nothing, and so need not count references to its arrays."""

lean = njit(nogil=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
"""An inner kernel that neither allocates nor returns an array, and so counts no references."""

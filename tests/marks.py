"""Marks that several test files use."""

import os

import pytest

needs_symlinks = pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")


def slow_after(count, values):
    """Parameters of which `make test` runs the first `count`, and `make test-slow` the others."""
    return [
        pytest.param(
            *(value if isinstance(value, tuple) else [value]),
            marks=[pytest.mark.slow] if place >= count else [],
        )
        for place, value in enumerate(values)
    ]

"""Marks that several test files use."""

import os

import pytest

needs_symlinks = pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")

import gc
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"
# Sweeping the libraries' objects for garbage at the usual rate takes a tenth of the time.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """Third-party data and published problems, which are not part of the repository."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared")
    return SHARED

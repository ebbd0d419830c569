"""Named groups of arrays, saved as a long run goes on and found again when it resumes."""

from typing import Any

import numpy as np
import xarray as xr

from esmarkets.studies.base import Context


class Checkpoint:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._arrays = {str(k): v.values for k, v in (context.load_checkpoint() or {}).items()}

    def recall(self, group: str) -> dict[str, Any]:
        found = {k: v for k, v in self._arrays.items() if k.startswith(f"{group}.")}
        return {key.partition(".")[2]: value[()] for key, value in found.items()}

    def keep(self, group: str, **arrays: Any) -> None:
        self._arrays |= {f"{group}.{name}": np.asarray(value) for name, value in arrays.items()}
        named = {
            key: ([f"{key}.{axis}" for axis in range(value.ndim)], value)
            for key, value in self._arrays.items()
        }
        self._context.save_checkpoint(xr.Dataset(named))

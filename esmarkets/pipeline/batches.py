"""Small cases of one shape, gathered so that their study can share work between them."""

import math
from collections.abc import Hashable
from typing import Any

from esmarkets.pipeline.plan import PlannedCase
from esmarkets.studies.base import Study

Group = list[PlannedCase]  # cases with equal parameters, which are solved once
MOST_CASES = 50  # in a batch, which is also the most that an interruption can lose on a worker


def in_batches(study: Study[Any], groups: list[Group], workers: int) -> list[list[Group]]:
    """In the order of their first cases. Each shape is spread evenly over the workers."""
    by_shape: dict[Hashable, list[Group]] = {}
    for group in groups:
        shape = study.batching and study.batching.shape(group[0].parameters)
        by_shape.setdefault(group[0].key if shape is None else (shape,), []).append(group)
    batches = []
    for alike in by_shape.values():
        count = min(workers * math.ceil(len(alike) / (workers * MOST_CASES)), len(alike))
        ends = [len(alike) * number // count for number in range(count + 1)]
        batches += [alike[steps] for steps in map(slice, ends, ends[1:])]
    return batches

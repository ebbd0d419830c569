"""Whether solvers may print. An environment variable, so that workers inherit it."""

import os

VERBOSE = "ESM_VERBOSE"


def chatter_wanted() -> bool:
    return os.environ.get(VERBOSE) == "1"

"""A program written as an LP or MPS file, for other solvers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import highspy
import scipy.sparse as sp

from esmarkets.errors import InputError
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program


def write_program(program: Program, path: Path, names: Sequence[str]) -> None:
    """`names` are those of the first columns. Each gets its number, which keeps it distinct."""
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: end the name with .lp or .mps")
    try:
        path.touch()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another") from None
    highs = Highs(replace(program, quadratic=None)).native
    if program.is_quadratic:
        half = sp.tril(program.quadratic, format="csc")
        triangular = highspy.HessianFormat.kTriangular
        highs.passHessian(half.shape[0], half.nnz, triangular, half.indptr, half.indices, half.data)
    for column in range(len(program.cost)):
        name = names[column] if column < len(names) else "auxiliary"
        highs.passColName(
            column, f"x{column}_" + re.sub(r"[^A-Za-z0-9]+", "_", name)[:200].strip("_")
        )
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise InputError(f"{path}: cannot be written; choose another")

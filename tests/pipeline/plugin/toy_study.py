"""A study that needs no solver, and can be told to stall, die or fail."""

import os
import signal
import time
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.errors import NoSolution, WarningText
from esmarkets.inputs.schema import NonNegative, Schema
from esmarkets.reporting.exhibits import Figure, Table
from esmarkets.reporting.plots import bars, panels
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program
from esmarkets.studies.base import Claims, Outcome, Study, labelled


class Toy(Schema):
    x: NonNegative = 1
    blocks: int = 0
    residual: float = 0
    gap: float = 0
    infeasible: bool = False
    draw: bool = False
    hold: str = ""  # a file: the case notes its process beside it, and waits while it exists
    busy: bool = False  # spends two minutes inside HiGHS
    log: str = ""  # a file that gets a line for each shared solve
    deadly: bool = False  # kills its process, or that of its first block
    late: Literal["", "case", "block", "shared"] = ""  # where a search meets its time limit
    greedy: bool = False  # asks for more memory than any machine has
    doubtful: bool = False  # has a note and a warning, on reading and on solving

    def remarks(self):
        return iter(["read a note", WarningText("read <b>a warning")] * self.doubtful)


def square(number):
    return number * number


def search(seconds):
    return Deadline(seconds).cuts_short("the toy's search")


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def split_a_market():
    """Cornuéjols and Dawande's small problem that branch and bound cannot finish."""
    rows = np.random.default_rng(0).integers(0, 100, (7, 60)).astype(float)
    half, ones = rows.sum(axis=1) // 2, np.ones(60)
    solver = Highs(Program(ones, sp.csr_array(rows), half, half, 0 * ones, ones, integer=ones > 0))
    Path("busy").touch()
    solver.solve(time_limit=120)


def solve(toy, context):
    resumed = context.load_checkpoint() is not None
    if toy.hold:
        context.save_checkpoint(xr.Dataset({"step": 1}))
        Path(toy.hold + ".new").write_text(str(os.getpid()))
        Path(toy.hold + ".new").replace(toy.hold + ".pid")
        for _ in range(2400):
            if Path(toy.hold).exists():
                time.sleep(0.05)
    if toy.deadly:
        context.map(die, range(max(toy.blocks, 1)))
    if toy.late == "case" and not resumed:
        search(0)
        context.save_checkpoint(xr.Dataset({"step": 1}))
    if toy.late == "block":
        context.map(search, [60, 0])
    if toy.greedy:
        np.ones(2**58, dtype=bool)
    if toy.busy:
        split_a_market()
    if toy.infeasible:
        raise NoSolution("the toy cannot clear")
    certificate = Certificate((Check("balance", toy.residual), Check("gap", toy.gap, 0.01, "gap")))

    def common():
        search(0 if toy.late == "shared" else 60)
        with Path(toy.log).open("a") as file:
            file.write("solved\n")
        return Outcome(xr.Dataset(), {"offset": 100}, certificate, [WarningText("shared warning")])

    y = toy.x**2 + sum(context.map(square, range(toy.blocks)))
    remarks = []
    if toy.log:
        shared = context.shared("common", common)
        y += shared.summary["offset"]
        remarks = [*shared.remarks, "solved note"] * toy.doubtful
    return Outcome(labelled({"y": "MW"}, y=y), {"y": y, "resumed": resumed}, certificate, remarks)


def exhibits(cases):
    frame = pd.DataFrame({"y": {case.name: case.summary["y"] for case in cases}})
    yield Table("values", "Table 1. Values (MW).", frame.rename_axis("case"))
    if any(case.parameters["draw"] for case in cases):
        canvas, axes = panels()
        bars(axes, frame, "MW")
        yield Figure("values", "Figure 1. Values.", canvas)


claim = Claims()
claim("Base gives 4", "Table 1", "4")(lambda c: (str(y := c["base"].summary["y"]), y == 4))
STUDY = Study("Toy", "No paper", Toy, solve, [exhibits], claim, spreads=lambda toy: toy.blocks > 0)

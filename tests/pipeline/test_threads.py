"""The product within a program that has threads, and uses the same libraries itself."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import linopy
import matplotlib
import pytest

from esmarkets import run
from esmarkets.solvers.labelled import strict_algebra

READ_IN_THREADS = """
from concurrent.futures import ThreadPoolExecutor
from esmarkets import Results
results = Results("results/toy")
with ThreadPoolExecutor(4) as pool:
    print(set(pool.map(lambda _: float(results["base"]["y"]), range(200))))
"""
# The leader faces P = 70 - q at a cost of 20, so the price in the town is 45.
POCKET = {
    "study": "market",
    "hours": 1,
    "network": {
        "nodes": {"hills": {}, "town": {}},
        "lines": [{"from": "hills", "to": "town", "reactance": 0.1, "capacity": 30}],
    },
    "firms": {"local": {"conduct": "leader"}},
    "generators": {
        "far": {"node": "hills", "capacity": 1000, "cost": 10},
        "near": {"firm": "local", "node": "town", "capacity": 1000, "cost": 20},
    },
    "consumers": {"homes": {"node": "town", "demand": 100, "slope": 1, "reference_price": 0}},
}


def users_own_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addConstr(highs.addVariable(0, 1) <= 1)
    return highs.run()


def test_results_are_read_from_several_threads(config):
    run(config("x: 3"), jobs=1)
    done = subprocess.run([sys.executable, "-c", READ_IN_THREADS], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "{9.0}\n")


@pytest.mark.slow
def test_two_threads_run_into_two_folders_and_leave_all_settings_alone():
    def price(cost):
        results = run(POCKET, overrides={"generators.near.cost": cost}, out=f"at{cost}", jobs=1)
        assert not results.manifest["problems"]
        return float(results["base"]["price"].max())

    before = repr(linopy.options), matplotlib.rcParams["font.size"]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(price, [20, 30])) == pytest.approx([45, 50])
    assert (repr(linopy.options), matplotlib.rcParams["font.size"]) == before


def test_strict_algebra_does_not_reach_another_thread():
    with strict_algebra(), ThreadPoolExecutor(1) as pool:
        elsewhere = pool.submit(lambda: linopy.options["semantics"]).result()
        assert (linopy.options["semantics"], elsewhere) == ("v1", "legacy")


@pytest.mark.slow
def test_the_users_own_use_of_highs_and_ours_do_not_disturb_each_other():
    assert users_own_solve(threads=2) == highspy.HighsStatus.kOk
    assert run(POCKET, jobs=1)["base"]["price"].max() == pytest.approx(45)
    assert users_own_solve(threads=3) == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)

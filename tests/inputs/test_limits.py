"""An input past a limit is refused before the slow step, in which each row is read and checked."""

import pytest
import yaml

from esmarkets import InputError
from esmarkets.inputs.table import file as table_file
from esmarkets.inputs.yaml import tree
from esmarkets.system import load_system
from esmarkets.system.matpower import case


def never(*_):
    pytest.fail("the slow step was reached")


def test_too_many_buses(tmp_path, monkeypatch):
    buses = "".join(f"{bus} 1 1 0 0 0 1;\n" for bus in range(1, 5))
    (tmp_path / "big.m").write_text(f"mpc.baseMVA = 100;\nmpc.bus = [\n{buses}];\nmpc.branch = [];")
    monkeypatch.setattr(case, "MAX_NODES", 3)
    monkeypatch.setattr(case.Matpower, "table", never)
    with pytest.raises(InputError, match=r"big\.m: has 4 buses; reduce the network to at most 3"):
        load_system(tmp_path / "big.m")


def test_too_many_rows(tmp_path, monkeypatch):
    (tmp_path / "plants.csv").write_text("name,capacity\na,1\nb,1\nc,1\n")
    monkeypatch.setattr(table_file, "MAX_ROWS", 2)
    monkeypatch.setattr(table_file, "column_values", never)
    with pytest.raises(InputError, match="generators: has 3 rows; keep at most 2"):
        load_system({"generators": {"file": str(tmp_path / "plants.csv")}})


@pytest.mark.skipif(not yaml.__with_libyaml__, reason="needs PyYAML's parser in C")
def test_too_many_values(monkeypatch):
    monkeypatch.setattr(tree, "MAX_VALUES", 5)
    assert tree.parse_value("{first: 1, second: 2, third: 3}", "--set", [])["third"] == 3
    monkeypatch.setattr(yaml, "compose", never)
    with pytest.raises(InputError, match="has over 5 values; move long series to CSV"):
        tree.parse_value("[1, 2, 3, 4, 5, 6]", "--set", [])

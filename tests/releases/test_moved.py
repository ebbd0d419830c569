"""Each kind of move that `esmarkets/moved.py` can state."""

import sys
from importlib import import_module

import pytest

import esmarkets
from esmarkets import moved

FILES = {
    "demo_new/__init__.py": "",
    "demo_new/part.py": "class Part: ...",
    "demo_kept.py": "stays = 1",
    "demo_home.py": "first = 2\nsecond = 3",
}
MOVED = {"demo_old": "demo_new", "demo_old.away": "demo_kept", "demo_oldest": "demo_old.part"}
MOVED_NAMES = {
    "demo_kept": {"demo_home": "first"},
    "demo_oldest": {"demo_home": "first"},
    "demo_gone": {"demo_home": "first former=second", "demo_kept": "stays"},
}


@pytest.fixture(autouse=True)
def demo_modules(tmp_path, monkeypatch):
    (tmp_path / "demo_new").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(esmarkets, "__path__", [*esmarkets.__path__, str(tmp_path)])
    monkeypatch.setattr(moved, "MOVED", MOVED)
    monkeypatch.setattr(moved, "MOVED_NAMES", MOVED_NAMES)
    yield
    for name in [name for name in sys.modules if name.startswith("esmarkets.demo_")]:
        del sys.modules[name]
        vars(esmarkets).pop(name.removeprefix("esmarkets."), None)


def module(path):
    return import_module(f"esmarkets.{path}")


def test_a_moved_package_takes_its_modules_along():
    assert module("demo_old.part") is module("demo_new.part")
    assert module("demo_old.away") is module("demo_kept")


def test_a_module_may_move_twice_and_lose_a_name():
    assert module("demo_oldest") is module("demo_new.part")
    assert module("demo_oldest").first == 2


def test_a_name_may_leave_a_module_that_stays():
    assert (module("demo_kept").stays, module("demo_kept").first) == (1, 2)
    assert not hasattr(module("demo_kept"), "second")


def test_a_module_may_be_split_and_a_name_renamed():
    gone = module("demo_gone")
    assert (gone.first, gone.former, gone.stays) == (2, 3, 1)


@pytest.mark.parametrize("path", ["demo_never", "demo_old.never", "demo_gone.never"])
def test_an_unknown_module_is_not_found(path):
    with pytest.raises(ModuleNotFoundError, match=path):
        module(path)

from pathlib import Path


def folder(name, **files):
    for file, text in files.items():
        path = Path(name, f"{file}.csv" if file == "summary" else f"tables/{file}.csv")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return name


def test_additions_are_listed_without_failing(esm):
    old = folder("old", summary="case,price\nbase,20\n")
    new = folder("new", summary="case,starts,price\nbase,3,20\nmore,1,25\n", units="unit,mw\na,1\n")
    upgraded = esm("compare", old, new)
    assert upgraded.exit_code == 0
    assert upgraded.stdout.splitlines() == [
        "summary.csv: column starts: added",
        "summary.csv: more: added",
        "tables/units.csv: added",
        "No differences. Added, and not compared: 3.",
    ]
    lost = esm("compare", new, old)
    assert lost.exit_code == 1
    assert "3 differences." in lost.stdout


def test_a_figure_that_moves_beside_an_addition_fails(esm):
    old = folder("old", summary="case,price,loss\nbase,20,\n")
    new = folder("new", summary="case,starts,price,loss\nbase,3,21,5\n")
    compared = esm("compare", old, new)
    assert compared.exit_code == 1
    assert "price: 20 -> 21" in compared.stdout
    assert "loss: nothing -> 5" in compared.stdout

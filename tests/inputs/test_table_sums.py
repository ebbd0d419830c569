"""Sum rows are left out, and rows that only look like sums are kept."""

import pytest

from tests.inputs.tables import notes, refusal, saved, system_with, warnings

HEAD = "name,capacity,cost | "
LABELS = (
    *("Total", "TOTAL:", "Total demand", "Grand total", "Sum", "Summe", "Gesamtnachfrage"),
    *("Total général", "Totaal", "Totale", "Suma", "Razem", "Yhteensä", "I alt", "Итого", "合计"),
    *("Σύνολο", "All consumers", "System total", "Total Germany"),
)


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("place", range(3))
def test_a_total_in_any_language_and_place(tmp_path, label, place):
    rows = ["homes,300", "industry,200"]
    rows.insert(place, f"{label},500")
    system = system_with(saved(tmp_path, " | ".join(["name,demand", *rows])), "consumers")
    assert system.consumers.names == ["homes", "industry"]
    assert not warnings(system)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "a,100,1 | b,200,2 | Subtotal,300, | c,50,3 | d,70,4 | Subtotal,120, | Total,420,",
        HEAD
        + "Total,420, | Coal total,300, | a,100,1 | b,200,2 | Gas total,120, | c,50,3 | d,70,4",
        HEAD
        + "Summe Kohle,300, | a,100,1 | b,200,2 | Summe Gas,120, | c,50,3 | d,70,4 | Summe,420,",
        HEAD + "a,100,1 | Total oil,100, | b,200,2 | c,50,3 | d,70,4 | Total gas,320, | Total,420,",
        HEAD + "a,100,1 | b,200,2 | c,50,3 | Sous-total gaz,250, | d,70,4",
        HEAD + "a,100,1 | b,200,2 | ,300, | c,50,3 | d,70,4 | ,120, | ,420,",
        HEAD + "a,100,1 | b,200,2 | c,50,3 | d,70,4 | Total fleet,420,2.21",
        HEAD + "a,100,1 | b,200,2 | c,50,3 | d,70,4 | ,420,10",
        HEAD + "a,100.4,1 | b,200.4,2 | c,50.4,3 | d,70.4,4 | Total installed,422,",
        HEAD + "a,100,1 | b,200,2 | c,50,3 | d,70,4 | Average,105,2.5 | Total,420, | Quelle: own",
        "name;capacity;cost | a;800;1 | b;400;2 | c;50;3 | d;70;4 | Gesamt;1.320;",
        "name,count,capacity,cost | a,2,100,1 | b,1,20,2 | c,1,5,3 | d,3,7,4 | Total MW,7,246,",
        "firm,name,capacity,cost | x,a,100,1 | x,b,200,2 | Total x,,300, | y,c,5,3 | y,d,7,4",
        "kind,name,capacity,cost | x,a,100,1 | y,b,200,2 | x,c,50,3 | y,d,70,4 | ,Total x,150, | "
        ",Total y,270, | ,Total,420,",
    ],
)
def test_subtotals(tmp_path, text):
    assert system_with(saved(tmp_path, text)).generators.names == list("abcd")


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "a,400,20 | b,400,20",
        HEAD + "a,100,20 | b,100,20 | c,200,20",
        HEAD + "Total 1,400,20 | Total 2,400,20",
        HEAD + "a,100,20 | b,200,30 | TotalEnergies,300,25",
        HEAD + "EDF,300,20 | Total,400,50",
        HEAD + "EDF,300,20 | Engie,400,50 | Total,400,50",
        HEAD + "EDF,300,20 | Total,150,50 | Engie,400,30",
        HEAD + "a,400,20 | Total Leuna,400,20",
        HEAD + "Mill,300,20 | ,300,20",
        HEAD + "a,100,20 | b,200,30 | ,300,70",
        HEAD + "a,100,20 | *b,200,30",
        "name,firm,capacity,cost | a,EDF,100,20 | b,EDF,200,30 | Donges,Total,300,70",
        "firm,name,capacity,cost | EDF,a,100,20 | Total,b,100,20",
        "name,zone,capacity,cost | a,all,100,20 | b,all,100,20 | c,all,200,20",
    ],
)
def test_twins_and_firms_called_total_stay(tmp_path, text):
    system = system_with(saved(tmp_path, text))
    assert len(system.generators) == text.count(" | ")
    assert not warnings(system)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "a,100,20 | b,200,30 | Total Leuna,300,70",
        HEAD + "a,400,20 | b,400,30 | wind,800,",
        HEAD + "a,400,20 | b,300,30 | Total thermal,950,",
        HEAD + "a,400,20 | b,300,30 | c,100,40 | Germany,800,26.25",
    ],
)
def test_a_row_in_doubt_stays_with_a_warning_until_sum_rows_settles_it(tmp_path, text):
    file, rows = saved(tmp_path, text), text.count(" | ")
    assert len(system_with(file).generators) == rows
    assert f"may be sums of other rows: row {rows + 1}." in warnings(system_with(file))
    assert "sums" not in warnings(system_with(file, sum_rows=[]))
    assert len(system_with(file, sum_rows=[rows + 1]).generators) == rows - 1
    assert "has no data in row 1" in refusal(file, sum_rows=[1])


def test_a_total_that_is_out_of_date_is_left_out_with_a_warning(tmp_path):
    system = system_with(saved(tmp_path, HEAD + "a,400,20 | b,300,30 | Total,650,"))
    assert system.generators.names == ["a", "b"]
    assert "seem to be sums of other rows: row 4" in warnings(system)


def test_a_sum_may_cover_rows_that_are_not_chosen(tmp_path):
    text = "name,zone,capacity,cost | a,N,100,1 | b,S,200,2 | c,N,50,3 | Total plant,N,350,"
    system = system_with(saved(tmp_path, text), where={"zone": "N"})
    assert system.generators.names == ["a", "c"]
    assert notes(system) == ["generators: table.csv: left out as sums of other rows: row 5"]


def test_a_table_of_firms_may_end_with_total(tmp_path):
    system = system_with(saved(tmp_path, "name,conduct | EDF,cournot | Total,cournot"), "firms")
    assert system.firms.names == ["EDF", "Total"]

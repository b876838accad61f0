import openpyxl
import pytest

from biasflow.inputs.tables import read_studies

CELLS = (40, 60, 50, 150)


@pytest.mark.parametrize(
    "text",
    [
        "Study,Cases,,Controls,\n,Exposed,Total,Exposed,Total\nA,40,100,50,200",
        "Table 2\n,Exposed,,Unexposed,\nStudy,Cases,Controls,Cases,Controls\nA,40,50,60,150",
        "Study or Subgroup;Control;;Experimental;\n;Events;Total;Events;Total\nA;60;210;40;90",
        "Study,Cases,,Controls,,OR\n,Exposed,Unexposed,Exposed,Unexposed,\nA,40,60,50,150,2 (1-4)",
        "Study,Exposed n/N,Unexposed n/N\nA,40/90,60 / 210",
        "Study,Treatment,Control\n,n/N,n/N\nA,40/90 (44%),60/210 (28.6)",
        "Study,Cases (unexposed/exposed),Controls (unexposed/exposed)\nA,60/40,150/50",
        "Study,Exposed cases,Cases,Exposed controls,Controls\nA,40 (40%),100,50 (25.0 %),200",
        'Study,"Exposed cases, n (%)",Cases,Exposed controls n (%),Controls\nA,40 (40.0),100,50 (25),200',
    ],
)
def test_counts_as_they_are_printed(read, reads_back, text):
    file = read(text)
    assert [(row.label, row.table.cells) for row in file.rows] == [("A", CELLS)]
    reads_back(file)


def test_merged_headers(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Study", "Cases", None, "Controls"], [None, *["Exposed", "Unexposed"] * 2], ["A", *CELLS]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "s.xlsx")
    assert [(row.label, row.table.cells) for row in read_studies(tmp_path / "s.xlsx").rows] == [("A", CELLS)]
    plain = book.create_sheet("plain")
    for row in (["ai", "bi", "ci", "di"], CELLS):
        plain.append(row)
    book.save(tmp_path / "s.xlsx")
    assert read_studies(tmp_path / "s.xlsx").sheet == "plain"


def test_a_cell_that_lacks_a_part_is_missing_or_wrong(read, refusal):
    text = "Study,Exposed n/N,Unexposed n/N\nA,40/90,60/210\nB,{},60/210"
    for cell in ("N/A", "40", "40/NR"):
        assert "Missing counts" in read(text.format(cell)).rows[1].skipped
    for cell in ("90/40", "1/2/2020"):
        assert "line 3" in refusal(text.format(cell))


def test_estimates_under_two_rows_are_chosen_by_both(read, refusal):
    text = "Study,Crude,,,Adjusted,,\n,OR,LCI,UCI,OR,LCI,UCI\nA,2,1,4,3,1,9"
    assert "{estimate: Adjusted OR, lower: Adjusted LCI, upper: Adjusted UCI}" in refusal(text)
    columns = {"estimate": "Adjusted OR", "lower": "Adjusted LCI", "upper": "Adjusted UCI"}
    assert read(text, columns=columns).rows[0].table.upper == 9


@pytest.mark.parametrize("first", ["Study", ""])
def test_a_first_study_with_no_numbers_is_no_header(read, first):
    file = read(f"{first},OR (95% CI),dose\nA,ref,none\nB,2 (1-4),some")
    assert [row.label for row in file.rows] == ["A", "B"]


@pytest.mark.parametrize(
    ("header", "cells", "measure", "level"),
    [
        ("Odds ratio,Std. Err.,[95% Conf.,Interval]", "2,0.7,1,4", "OR", 0.95),
        ("Haz. ratio (HR),[90% conf.,interval]", "2,1,4", "HR", 0.9),
        ("sHR (95% CI)", "2 (1-4) p=0.37", "HR", 0.95),
        ("Subdistribution hazard ratio,95% CI", "2,1-4 (P-value < .001)", "HR", 0.95),
        ("POR,lower,upper", "2,1,4", "OR", 0.95),
        ("HR (95% CI) high vs low", "2 (1-4)", "HR", 0.95),
        ("estimate,measure", "2 (1-4),sHR", "HR", 0.95),
        ("estimate,measure", "2 (1-4),POR", "OR", 0.95),
        ("estimate", "PR 2 (1-4) p=0.03*", "RR", 0.95),
        ("estimate", "sHR 2 (1-4)", "HR", 0.95),
    ],
)
def test_estimates_as_they_are_printed(read, header, cells, measure, level):
    table = read(f"study,{header}\nA,{cells}").rows[0].table
    assert (table.measure, table.estimate, table.lower, table.upper, table.level) == (measure, 2, 1, 4, level)

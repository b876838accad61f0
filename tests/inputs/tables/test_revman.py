import pytest

from biasflow.inputs.tables import read_studies, select
from biasflow.methods.table import Table

WITH_SUBGROUPS = [
    line.split(",")
    for line in [
        "Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Events 1,Mean 1,Total 1,Events 2,"
        "Total 2,df",
        "1,0,0,Drug,,,,,,,",
        "1,1,0,Death,DIC,5,,90,9,120,2",
        "1,1,1,Young,,5,,60,9,80,1",
        "1,1,1,Lee,,1,0,20,4,30,",
        "1,1,1,Kim,,4,0,40,5,50,",
        "1,1,2,Old,,0,,30,0,40,0",
        "1,1,2,Ng,,0,0,30,0,40,",
        "1,2,0,Pain,CON,0,,20,0,30,0",
        "1,2,0,Lee,,0,2.5,20,0,30,",
        "1,3,0,Stroke,DIC,2,,20,3,30,0",
        "1,3,0,Lee,,2,0,20,3,30,",
    ]
]


@pytest.mark.parametrize("name", ["revman5_Fleiss1993_CR.csv", "revmanweb_Fleiss1993-data-rows.csv"])
def test_real_exports_hold_seven_tables(shared, reads_back, name):
    file = read_studies(shared / "layouts" / name)
    tables = {row.label: row.table for row in file.rows}
    assert len(file.rows) == 7
    assert tables["MRC-1"] == Table(49, 67, 615 - 49, 624 - 67, "cohort")
    assert any("Mental Health" in note for note in file.notes)
    outcome = "Aspirin for Preventing Death after Myocardial Infarction"
    assert select(file, {"outcome": [outcome]}, "where") == file.rows
    reads_back(file)


@pytest.mark.parametrize("absent", [(), ("df",), ("Data Type", "df")])
def test_subgroups_and_double_zero_tables(read, absent):
    kept = [at for at, name in enumerate(WITH_SUBGROUPS[0]) if name not in absent]
    file = read([[row[at] for at in kept] for row in WITH_SUBGROUPS])
    assert [(row.label, row.columns["subgroup"], row.table.cells) for row in file.rows] == [
        ("Lee (Death)", "Young", (1, 4, 19, 26)),
        ("Kim", "Young", (4, 5, 36, 45)),
        ("Ng", "Old", (0, 0, 30, 40)),
        ("Lee (Stroke)", "", (2, 3, 18, 27)),
    ]
    assert {row.columns["comparison"] for row in file.rows} == {"Drug"}


def test_a_sorted_export_keeps_its_studies(read):
    file = read([WITH_SUBGROUPS[0], *WITH_SUBGROUPS[:0:-1]])
    assert [row.label for row in file.rows] == ["Lee (Stroke)", "Ng", "Kim", "Lee (Death)"]


def test_an_export_without_outcome_numbers(read):
    file = read([row[3:] for row in WITH_SUBGROUPS])
    assert [row.label for row in file.rows] == ["Lee (Death)", "Kim", "Ng", "Lee (Stroke)"]


def test_revman_web_leaves_out_estimates_but_not_double_zeros(read):
    file = read(
        "Analysis name,Subgroup,Study,GIV SE,Experimental cases,Experimental N,Control cases,Control N\n"
        "Death,Old,Lee,0,1,20,4,30\nDeath,Young,Ng,0,0,30,0,40\nSurvival,,Lee,0.2,0,20,0,30"
    )
    assert [(row.label, row.columns["subgroup"]) for row in file.rows] == [("Lee", "Old"), ("Ng", "Young")]
    assert "Survival" in file.notes[0]

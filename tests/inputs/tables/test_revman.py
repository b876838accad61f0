import io
import math
import zipfile

import pytest

from biasflow.inputs.tables import limits, read_studies, select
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


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


WEB = (
    "Analysis group,Analysis number,Analysis name,Study,GIV Mean,GIV SE,Experimental cases,Experimental N,"
    "Control cases,Control N,Mean\n1,1,Death,Lee,0,0,1,20,4,30,0.3\n"
    "1,2,Survival,Ng,-0.5,0.2,0,20,0,30,0.606531\n1,3,Pain,Kim,1.5,0.2,0,20,0,30,1.5"
)
SETTINGS = (
    "Analysis group,Analysis number,Effect measure\n1,1,Odds Ratio\n1,2,Hazard Ratio\n1,3,Mean Difference"
)
RM5 = """<?xml version="1.0" encoding="ISO-8859-1"?>
<COCHRANE_REVIEW><STUDY ID="STD-1" NAME="Lee"/><STUDY ID="STD-2" NAME="Ng"/><COMPARISON><NAME>Drug</NAME>
<DICH_OUTCOME EFFECT_MEASURE="OR"><NAME>Death</NAME><DICH_SUBGROUP><NAME>Âgés</NAME>
<DICH_DATA STUDY_ID="STD-1" EVENTS_1="1" TOTAL_1="20" EVENTS_2="4" TOTAL_2="30"/>
</DICH_SUBGROUP></DICH_OUTCOME>
<IV_OUTCOME><NAME>Survival</NAME><EFFECT_MEASURE>Hazard Ratio</EFFECT_MEASURE>
<IV_DATA STUDY_ID="STD-2" EFFECT_SIZE="0.60653066" SE="0.2" CI_START="0.40984" CI_END="0.89762"/></IV_OUTCOME>
<IV_OUTCOME><NAME>Pain</NAME><EFFECT_MEASURE>Mean Difference</EFFECT_MEASURE>
<IV_DATA STUDY_ID="STD-2" EFFECT_SIZE="50" SE="0.2" CI_START="49.6" CI_END="50.4"/></IV_OUTCOME>
</COMPARISON></COCHRANE_REVIEW>""".encode("latin-1")
EXPORT = (
    "Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Effect Measure,Events 1,Total 1,"
    "Events 2,Total 2,Effect Estimate,SE,CI Start,CI End\n1,1,0,Death,DIC,OR,1,20,4,30,0.3,,0.1,0.9\n"
    "1,1,0,Lee,,,1,20,4,30,0.3,0.56,0.1,0.9\n1,2,0,Survival,IV,Hazard Ratio,0,0,0,0,0.6,,0.4,0.9\n"
    "1,2,0,Ng,,,0,0,0,0,0.60653066,0.2,0.40984,0.89762"
)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (RM5, {}),
        (RM5.decode("latin-1").replace("ISO-8859-1", "UTF-16").encode("utf-16"), {}),
        (
            zipped(
                {
                    "a/1-data.zip": zipped(
                        {"1-data-rows.csv": WEB, "1-overall-estimates-and-settings.csv": SETTINGS}
                    )
                }
            ),
            {},
        ),
        (WEB, {"measure": "HR"}),
        (EXPORT, {"use": "reported"}),
    ],
    ids=["rm5", "utf-16", "zip", "web", "export"],
)
def test_generic_inverse_variance_beside_counts(read, content, options):
    counts, (ratio,) = (rows := read(content, **options).rows)[0], rows[1:]
    assert (counts.label, counts.table) == ("Lee", Table(1, 4, 19, 26, "cohort"))
    assert (ratio.label, ratio.columns["outcome"], ratio.table.measure) == ("Ng", "Survival", "HR")
    assert (math.log(ratio.table.estimate), ratio.table.standard_error) == pytest.approx((-0.5, 0.2))


@pytest.mark.parametrize("content", [WEB, EXPORT])
def test_an_export_of_counts_gives_its_ratios_only_on_request(read, content):
    file = read(content)
    assert [row.label for row in file.rows] == ["Lee"]
    assert any("use: reported" in note for note in file.notes)


def test_an_export_with_no_counts_leaves_out_its_pooled_rows(read):
    rows = [line.split(",") for line in EXPORT.splitlines()]
    file = read([row[:6] + row[10:] for row in rows])
    assert [(row.label, row.table.measure) for row in file.rows] == [("Lee", "OR"), ("Ng", "HR")]


def test_the_real_files_give_the_tables_of_their_exports(shared):
    found = [
        {row.label: row.table for row in read_studies(shared / "layouts" / name).rows}
        for name in ("revman5_Fleiss1993_CR.csv", "revman5_Fleiss1993.rm5", "revmanweb_Fleiss1993.zip")
    ]
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (RM5[:300], "damaged"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><COCHRANE_REVIEW>&b;</COCHRANE_REVIEW>', "DOCTYPE"),
        (b"<COCHRANE_REVIEW>" + b"<P>" * 200, "limit of 100 levels"),
        (zipped({"1-data.zip": zipped({"2-data.zip": zipped({"data-rows.csv": WEB})})}), "nested"),
        (zipped({"data-rows.csv": WEB}, zipfile.ZIP_BZIP2), "method"),
        (zipped({"studies.csv": WEB}), "Unpack it, and give the file"),
    ],
    ids=["cut", "entity", "deep", "nested", "bzip2", "other"],
)
def test_unusable_reviews(refusal, content, words):
    assert words in refusal(content)


def test_nested_zips_share_one_limit_on_size(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 15_000)
    inner = zipped({"figure.svg": "x" * 10_000})
    assert "unpacks to more" in refusal(zipped({"1-data.zip": inner, "2-data.zip": inner}))

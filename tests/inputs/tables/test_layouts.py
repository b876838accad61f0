import json
import re

import pytest
import yaml

from biasflow.errors import InputError
from biasflow.inputs.tables import read_any, read_studies, read_validation
from biasflow.methods.table import RateTable, Table, ValidationTable

CANONICAL = "exposed_cases,unexposed_cases,exposed_controls,unexposed_controls"
CASE_CONTROL = Table(exposed_cases=11, unexposed_cases=23, exposed_controls=47, unexposed_controls=95)
COHORT = Table(11, 23, 47, 95, "cohort")
RATE = RateTable(exposed_cases=11, unexposed_cases=23, exposed_time=47.5, unexposed_time=95)
VALIDATION = ValidationTable(tp=11, fn=23, fp=47, tn=95)


@pytest.mark.parametrize(
    ("header", "row", "table"),
    [
        (CANONICAL, "11,23,47,95", CASE_CONTROL),
        ("Exposed Cases,UNEXPOSED-cases,exposed.controls, Unexposed controls:", "11,23,47,95", CASE_CONTROL),
        ("exposed_cases,cases,exposed_controls,controls", "11,34,47,142", CASE_CONTROL),
        ("exposed_cases,exposed_total,unexposed_cases,unexposed_total", "11,58,23,118", COHORT),
        ("exposed_cases,unexposed_cases,exposed_time,unexposed_time", "11,23,47.5,95", RATE),
        ("ai,bi,ci,di", "11,47,23,95", COHORT),
        ("ai,n1i,ci,n2i", "11,58,23,118", COHORT),
        ("ai,bi,ci,di,n1i,n2i", "11,47,23,95,58,118", COHORT),
        ("tpos,tneg,cpos,cneg", "11,47,23,95", COHORT),
        ("x1i,t1i,x2i,t2i,n1i,n2i", "11,47.5,23,95,30,40", RATE),
        ("event.e,n.e,event.c,n.c", "11,58,23,118", COHORT),
        ("event.e,time.e,event.c,time.c", "11,47.5,23,95", RATE),
        ("Events 1,Total 1,Events 2,Total 2,Q", "11,58,23,118,high", COHORT),
        ("TP,FN,FP,TN", "11,23,47,95", VALIDATION),
        ("TP (%),TP,FP,FN,TN", "32,11,47,23,95", VALIDATION),
        ("n11,n10,n01,n00", "11,23,47,95", VALIDATION),
        ("tp,np,tn,nn", "11,34,95,142", VALIDATION),
        ("tpos,fneg,fpos,tneg", "11,23,47,95", VALIDATION),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_layout(read, reads_back, header, row, table, step):
    file = read([header.split(",")[::step], row.split(",")[::step]])
    assert [row.table for row in file.rows] == [table]
    assert not file.warnings
    reads_back(file)


def test_mapping_says_how_each_cell_was_got(read):
    file = read("author,year,ai,n1i,ci,n2i\nLee,2001,11,58,23,118")
    assert file.mapping["exposed_controls"] == "n1i − ai"
    assert file.mapping["study"] == "author + year"
    assert "cohort was assumed" in file.notes[0]


@pytest.mark.parametrize(
    ("name", "kind", "rows", "first"),
    [
        ("data/china_smoking.csv", "studies", 8, Table(126, 35, 100, 61)),
        ("data/bipolar_screening.csv", "validation", 55, ValidationTable(tp=81, fn=9, fp=427, tn=444)),
        ("data/smoking_self_report.csv", "validation", 51, ValidationTable(21, 15, 28, 324)),
        ("layouts/metadta_Standard.csv", "validation", 13, ValidationTable(188, 28, 35, 48)),
    ],
)
def test_published_files(shared, reads_back, name, kind, rows, first):
    file = read_any(shared / name)
    assert (file.kind, len({row.label for row in file.rows}), file.rows[0].table) == (kind, rows, first)
    assert not file.warnings
    reads_back(file)


def test_bare_letters_are_refused_with_lines_that_work(read, refusal):
    text = "a,b,c,d\n11,23,47,95"
    pasted = [yaml.safe_load(line) for line in re.findall(r"columns: \{.*\}", refusal(text))]
    assert [read(text, **options).rows[0].table for options in pasted] == [
        CASE_CONTROL,
        Table(11, 47, 23, 95),
        ValidationTable(11, 47, 23, 95),
        VALIDATION,
    ]


def test_columns_map_any_header(read):
    columns = {
        "study": "Ref",
        "exposed_cases": "D+",
        "cases": "n d",
        "exposed_controls": "D-",
        "controls": "N",
    }
    (row,) = read("Ref;D-;D+;N;n_D\nLee;47;11;142;34", columns=columns).rows
    assert (row.label, row.table) == ("Lee", CASE_CONTROL)


def test_columns_override_one_name_and_the_displaced_column_does_not_come_back(read, reads_back):
    file = read(f"{CANONICAL},revised\n5,23,47,95,11", columns={"exposed_cases": "revised"})
    assert file.rows[0].table == CASE_CONTROL
    reads_back(file)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"exposed_case": "x"}, "Did you mean exposed_cases?"),
        ({"exposed_cases": "x"}, "names 'x', which the header lacks"),
        ({"exposed_cases": "unexposed_cases"}, "used as both"),
        ({"exposed_cases": "x", "tp": "y"}, "mixes"),
    ],
)
def test_wrong_mappings(refusal, columns, words):
    assert words in refusal(f"{CANONICAL}\n11,23,47,95", columns=columns)


def test_two_layouts_must_agree(read, refusal, reads_back):
    header = f"{CANONICAL},ai,bi,ci,di\n"
    assert read(header + "11,23,47,95,11,47,23,95").rows[0].table == CASE_CONTROL
    transposed = header + "11,23,47,95,11,23,47,95"
    choice = re.findall(r"`(columns: .*?)`", refusal(transposed))[0]
    file = read(transposed, **yaml.safe_load(choice))
    assert file.rows[0].table == CASE_CONTROL
    reads_back(file)


def test_a_spare_total_that_disagrees_is_a_warning(read):
    assert "'n1i' is not" in read("ai,bi,ci,di,n1i\n11,47,23,95,60").warnings[0]
    assert not read(f"{CANONICAL},controls\n11,23,47,95,hospital").warnings


def test_repeated_headers(read, refusal):
    assert "columns 1 ('TP') and 5 ('tp')" in refusal("TP,FN,FP,TN,tp\n1,2,3,4,5")
    (row,) = read("TP,FN,FP,TN,x,x\n1,2,3,4,a,b").rows
    assert row.columns == {"study": "1", "x (column 5)": "a", "x (column 6)": "b"}


def test_an_unknown_header_names_what_is_lacking(refusal):
    assert "line 2: found no column for tn" in refusal("Title\nTP,FN,FP,negative\n1,2,3,4")


def test_the_wrong_kind_of_file(save):
    with pytest.raises(InputError, match="is a validation file"):
        read_studies(save("TP,FN,FP,TN\n1,2,3,4"))
    with pytest.raises(InputError, match="is a studies file"):
        read_validation(save("ai,bi,ci,di\n1,2,3,4"))


def test_a_rows_design_beats_the_default(read, refusal):
    text = f"{CANONICAL},Design\n1,2,3,4,Case-Control\n2,2,3,4,\n5,2,3,4,RCT"
    designs = [row.table.design for row in read(text, design="cross_sectional").rows]
    assert designs == ["case_control", "cross_sectional", "cohort"]
    assert "line 4, column 'Design': 'ecological'" in refusal(text.replace("RCT", "ecological"))
    assert "not a design" in refusal(text, design="other")


def test_rates_and_counts_share_a_file(read, refusal, reads_back):
    header = f"{CANONICAL},exposed_time,unexposed_time\n"
    file = read(header + "11,23,47,95,,\n11,23,,,47.5,95")
    assert [row.table for row in file.rows] == [CASE_CONTROL, RATE]
    reads_back(file)
    both = header + "11,23,47,95,47.5,95"
    assert "both person-time and" in refusal(both)
    assert read(both, design="rate").rows[0].table == RATE


@pytest.mark.parametrize(
    "text", ["study,event.e,n.e,event.c,n.c\nA,126,161,100,161", "study,ai,bi,ci,di\nA,126,35,100,61"]
)
def test_case_control_rows_in_a_layout_of_arms_are_offered_the_other_reading(read, text):
    (warning,) = read(text, design="case_control").warnings
    again = read(text, design="case_control", columns=json.loads(warning.rpartition("columns: ")[2]))
    assert (again.rows[0].table.cells, again.warnings) == ((126, 35, 100, 61), ())

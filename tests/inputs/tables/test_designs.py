import re

import pytest
import yaml

from biasflow.methods.table import Table

ARMS = "study,{},ai,n1i,ci,n2i\nA,{},60,108,140,292\nB,{},30,1000,20,1000"
UNKNOWN = "study,Sick A,{},Sick B,{}\nA,30,100,20,100"


def designs(file):
    return [row.table.design for row in file.rows]


@pytest.mark.parametrize("header", ["Study type", "study design", "Methods", "Studientyp", ""])
def test_a_column_of_nothing_but_designs_is_the_design(read, header):
    file = read(ARMS.format(header, "Hospital-based case-control", "cohort"))
    assert designs(file) == ["case_control", "cohort"]
    assert file.rows[0].table.measures == ("OR",)


@pytest.mark.parametrize(
    ("text", "design"),
    [
        ("Nested case-control", "case_control"),
        ("Population-based case–control study", "case_control"),
        ("case-control nested in a cohort", "case_control"),
        ("Case–cohort study", "case_control"),
        ("NestedCaseControl", "case_control"),
        ("retrospective cohort study", "cohort"),
        ("Cluster-randomised trial", "cohort"),
        ("randomisedcontrolledtrial", "cohort"),
        ("Cross sectional survey", "cross_sectional"),
    ],
)
def test_designs_in_free_words(read, text, design):
    assert designs(read(ARMS.format("design", text, text))) == [design] * 2


@pytest.mark.parametrize(
    "text",
    ["case-crossover", "cohort and case-control", "cross-sectional cohort", "retrospective", "industrial"],
)
def test_words_that_name_no_one_design_are_refused(refusal, text):
    assert "is not a design" in refusal(ARMS.format("design", text, "cohort"))


@pytest.mark.parametrize(
    ("header", "first", "second", "options"),
    [
        ("Study type", "case-control", "ecological", {}),
        ("Notes", "controls from a case-control study", "", {}),
        ("Source", "case-control", "trial", {"design": "cohort"}),
    ],
)
def test_a_column_that_may_be_the_design_is_asked_about(read, header, first, second, options):
    file = read(ARMS.format(header, first, second), **options)
    assert designs(file) == ["cohort", "cohort"]
    assert yaml.safe_load(re.search("`(columns: .*?)`", file.warnings[0])[1]) == {
        "columns": {"design": header}
    }


def test_two_columns_of_designs_must_agree(read, refusal):
    assert designs(read(ARMS.format("x,y", "case-control,Case control", "RCT,cohort")))[0] == "case_control"
    assert "several columns hold designs" in refusal(ARMS.format("x,y", "case-control,cohort", "RCT,cohort"))


def test_the_suggested_mapping_offers_totals_first(read, refusal):
    text = UNKNOWN.format("Size A", "Size B")
    lines = re.findall(r"columns: \{.*\}", refusal(text))
    roles = yaml.safe_load(lines[0])["columns"]
    file = read(text, columns=dict(zip(roles, ["Sick A", "Size A", "Sick B", "Size B"], strict=True)))
    assert (file.rows[0].table, file.warnings) == (Table(30, 20, 70, 80, "cohort"), ())
    assert "cases: HEADER, exposed_controls: HEADER, controls: HEADER" in lines[1]


@pytest.mark.parametrize(
    ("header", "warned"),
    [
        *((header, True) for header in ("Total exposed", "Ne", "n.e", "n1i", "N (smokers)", "Sample size 1")),
        *((header, False) for header in ("Healthy", "n exposed controls", "N without event", "n10")),
    ],
)
def test_a_total_mapped_to_a_cell_gets_a_warning(read, header, warned):
    cells = ["exposed_cases", "exposed_controls", "unexposed_cases", "unexposed_controls"]
    columns = dict(zip(cells, ["Sick A", header, "Sick B", "Well B"], strict=True))
    warnings = read(UNKNOWN.format(header, "Well B"), columns=columns).warnings
    assert ["map it to controls or exposed_total" in text for text in warnings] == [True] * warned

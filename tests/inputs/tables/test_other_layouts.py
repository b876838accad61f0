import re

import pytest
import yaml

from biasflow.errors import InputError
from biasflow.inputs.tables import read_studies
from biasflow.methods.table import RateTable, Table

TWO = [Table(30, 20, 70, 80, "cohort"), Table(45, 28, 255, 262, "cohort")]


def tables(file):
    return [row.table for row in file.rows]


@pytest.mark.parametrize(
    "header",
    [
        "Events exposed,Total exposed,Events unexposed,Total unexposed",
        "Ee,Ne,Ec,Nc",
        "rt,nt,rc,nc",
        "Treated Events,Treated Total N,Control Events,Control Total N",
        "No. events (intervention),No. participants (intervention),No. events (control),N (control)",
        "deaths_trt,n_trt,deaths_placebo,n_placebo",
        "Number of cases in exposed group,N exposed,Number of cases in non-exposed group,N non-exposed",
        "expEvents,expTotal,ctrlEvents,ctrlTotal",
    ],
)
def test_arms_with_totals_in_other_words(read, header):
    assert tables(read(f"study,{header}\nA,30,100,20,100\nB,45,300,28,290")) == TWO


@pytest.mark.parametrize(
    ("header", "table"),
    [
        ("tdeath,tnodeath,cdeath,cnodeath", Table(30, 20, 100, 90, "cohort")),
        ("case_exp,case_n,ctrl_exp,ctrl_n", Table(30, 70, 20, 70)),
        (
            "Cases (exposed),Cases (non-exposed),Controls (exposed),Controls (not exposed)",
            Table(30, 100, 20, 90),
        ),
        (
            "events exposed,person-years exposed,events unexposed,person-years unexposed",
            RateTable(30, 20, 100, 90),
        ),
    ],
)
def test_other_counts_in_other_words(read, header, table):
    assert tables(read(f"{header}\n30,100,20,90")) == [table]


@pytest.mark.parametrize(
    "header",
    [
        "r1,n1,r2,n2",
        "events cases,total cases,events controls,total controls",
        "cases exposed,total exposed,cases unexposed,total controls",
        "no event treated,total treated,no event control,total control",
        "% events exposed,total exposed,% events unexposed,total unexposed",
    ],
)
def test_doubtful_words_are_asked_about(refusal, header):
    assert "map its own" in refusal(f"study,{header}\nA,30,100,20,100")


@pytest.mark.parametrize(
    ("header", "exposed", "unexposed"),
    [
        ("treatment", "exposed", "control"),
        ("arm", "Aspirin", "Placebo"),
        ("group", "Intervention group", "usual care"),
        ("exposed", "1", "0"),
        ("arm", "Smokers", "Non-smokers"),
        ("arm", "Current smokers", "Never smokers"),
        ("group", "Ever exposed", "Never exposed"),
        ("group", "Ever", "Never"),
        ("group", "Vaccinated", "Unvaccinated"),
        ("group", "With diabetes", "Without diabetes"),
        ("exposure", "Exposed", "Non-exposed"),
    ],
)
def test_one_arm_in_each_row(read, reads_back, header, exposed, unexposed):
    file = read(
        f"study,{header},events,n\nA,{exposed},30,100\n,{unexposed},20,100\n"
        f"B,{unexposed},28,290\nB,{exposed},45,300\nTotal,,123,790"
    )
    assert [(row.label, row.line) for row in file.rows] == [("A", 2), ("B", 4)]
    assert tables(file) == TWO
    reads_back(file)


@pytest.mark.parametrize(
    "arms",
    [("smokers", "abstainers"), ("Unilateral", "Bilateral"), ("Normal", "Abnormal"), ("1", "2"), ("1", "0")],
)
def test_the_exposed_arm_is_asked_for(read, refusal, arms):
    text = "study,arm,events,n\nA,{0},30,100\nA,{1},20,100\nB,{1},28,290\nB,{0},45,300".format(*arms)
    lines = [yaml.safe_load(line) for line in re.findall("`(columns: .*?)`", refusal(text))]
    choices = {line["columns"]["exposed_arm"]: line for line in lines}
    assert set(choices) == set(arms)
    assert tables(read(text, **choices[arms[0]])) == TWO
    assert "do not show" in refusal(text, columns={"exposed_arm": "other"})


def test_arms_are_paired_within_an_outcome(read):
    file = read(
        "study,outcome,arm,age,events,n\nA,death,drug,50,30,100\nA,stroke,drug,50,45,300\n"
        "A,stroke,placebo,51,28,290\nA,death,placebo,51,20,100\nB,death,drug,60,1,9"
    )
    assert [row.label for row in file.rows] == ["A (death)", "A (stroke)", "B"]
    assert tables(file) == [*TWO, None]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,low,1,9\nA,high,2,9\nA,placebo,3,9", "several exposed arms, on lines 2 and 3"),
        ("A,drug,1,9\nA,placebo,12,9", "line 3, column 'events (unexposed)': 12 is above"),
        ("A,cases,1,9\nA,controls,2,9", "cases and controls, not arms"),
    ],
)
def test_wrong_arms(refusal, rows, words):
    assert words in refusal(f"study,arm,events,n\n{rows}")


@pytest.mark.parametrize(
    "text",
    [
        'study      ai  n1i  ci  n2i\n"Study A"  30  100  20  100\n"Study B"  45  300  28  290\n',
        "Trials\n\n  study  ai  n1i  ci  n2i \r\n  Study A  30  100  20  100\r\nStudy B  45  300  28  290",
        '"study" "ai" "n1i" "ci" "n2i"\n"1" "Study A" 30 100 20 100\n"2" "Study B" 45 300 28 290',
        "study    Events 1  Total 1  Events 2  Total 2\nStudy A  30  100  20  100\nStudy B  45  300  28  290",
    ],
)
def test_columns_aligned_with_spaces(read, text):
    file = read(text)
    assert ([row.label for row in file.rows], tables(file)) == (["Study A", "Study B"], TWO)


def test_a_gap_among_spaces_is_refused(refusal):
    text = "study  ai  n1i  ci  n2i  note\nA  3  10  2  10  x\nB  4      2  10  20\nC  3  10  2  10  y"
    assert "line 3: the row has 5 cells" in refusal(text)


@pytest.mark.parametrize(
    "header",
    ["Reference", "Author, year", "First author (year)", "Citation", "Trial name", "trialnam", "Name"],
)
def test_labels_under_other_headers(read, header):
    file = read([[header, "tp", "fn", "fp", "tn"], ["Lee", 1, 2, 3, 4], ["Ng", 5, 6, 7, 8]])
    assert [row.name for row in file.rows] == ["Lee", "Ng"]


@pytest.mark.parametrize("cells", [["biopsy"] * 3, ["12", "13", "14"]])
def test_a_reference_that_is_no_label(read, cells):
    file = read([["Reference", "tp", "fn", "fp", "tn"], *([cell, 1, 2, 3, 4] for cell in cells)])
    assert [row.label for row in file.rows] == ["1", "2", "3"]


GOOD = "study,design,ai,n1i,ci,n2i\nA,cohort,30,100,20,100\nB,cohort,45,300,28,290\n"


@pytest.mark.parametrize(
    "row", ["C,cohort,130,100,95,100", "C,cohort,few,9,1,9", "C,ecological,1,9,1,9", "Total,,76,400,48,390"]
)
def test_a_bad_row_can_be_kept_with_its_error(read, refusal, row):
    file = read(GOOD + row, keep_bad_rows=True)
    assert tables(file) == [*TWO, None]
    assert [each.problem for each in file.rows] == ["", "", refusal(GOOD + row)]
    assert file.rows[2].skipped.removeprefix("The row is wrong") in file.rows[2].problem


def test_a_bad_validation_row_is_not_taken_for_one_of_only_specificity(read):
    rows = read("study,tp,fn,fp,tn\nA,1,2,3,4\nB,x,y,3,4", keep_bad_rows=True).rows
    assert rows[1].table is None and rows[1].problem.count("line 3") == 2


@pytest.mark.parametrize("text", [GOOD + "C,cohort,1,234,9,1,9", GOOD.replace("ai,n1i", "n1i,ai")])
def test_signs_of_a_misread_file_are_never_kept(refusal, text):
    assert refusal(text, keep_bad_rows=True) == refusal(text)


def test_the_shared_faults(shared):
    folder = shared / "faults"
    for name in ("arm_totals.csv", "short_headers.csv", "arm_per_row.csv", "spaces.txt"):
        assert tables(read_studies(folder / name)) == TWO
    assert [row.label for row in read_studies(folder / "label_header.csv").rows] == ["Study A", "Study B"]
    assert [each.design for each in tables(read_studies(folder / "design_words.csv"))] == [
        "case_control",
        "cohort",
    ] * 2
    assert [each.upper for each in tables(read_studies(folder / "estimates.csv"))] == [2.51, 1.54, 0.69]
    assert tables(read_studies(folder / "one_bad_row.csv", keep_bad_rows=True)) == [*TWO, None]
    with pytest.raises(InputError, match="line 4"):
        read_studies(folder / "one_bad_row.csv")

"""Files that could be read in a way that looks right and is not."""

import math
import re

import numpy as np
import openpyxl
import pytest
import yaml

from biasflow.inputs.tables import read_studies
from biasflow.methods.table import Table

COUNTS = "exposed_cases,unexposed_cases,exposed_controls,unexposed_controls"
LONG = "Study,Exposure,Cases,Controls,OR (95% CI)\n"


def offered(message):
    return [yaml.safe_load(line) for line in re.findall(r"`((?:columns|use): .*?)`", message)]


def test_counts_beside_an_estimate_are_used_with_a_warning_until_use_is_typed(read):
    text = f"study,{COUNTS},Adjusted OR\nA,1,2,3,4,2 (1-4)\nB,,,,,3 (1-9)\nC,5,6,7,9,NR"
    file = read(text)
    (warning,) = file.warnings
    assert "'Adjusted OR' on line 2." in warning and file.rows[0].table == Table(1, 2, 3, 4)
    assert file.mapping["estimate"] == "Adjusted OR, only on line 3"
    reported, counts = (read(text, **line) for line in offered(warning))
    assert reported.warnings == counts.warnings == ()
    assert (reported.rows[0].table.estimate, counts.rows) == (2, file.rows)
    assert reported.mapping["not used"].startswith("the counts on line 2,")
    assert counts.mapping["not used"] == "the estimates in 'Adjusted OR' on line 2"


def test_rows_of_one_kind_each_need_no_choice(read):
    file = read(f"study,{COUNTS},OR\nA,1,2,3,4,\nB,,,,,3 (1-9)")
    assert not file.warnings and "not used" not in file.mapping


def test_estimates_on_another_sheet_are_pointed_out(tmp_path):
    book = openpyxl.Workbook()
    for name, rows in {"n": [COUNTS.split(","), [1, 2, 3, 4]], "adj": [["id", "OR"], [1, "2 (1-4)"]]}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "s.xlsx")
    assert "not the estimates on 'adj'" in read_studies(path).warnings[0]
    assert not read_studies(path, sheet="n").warnings


@pytest.mark.parametrize("order", [1, -1])
def test_a_category_and_its_reference_give_back_their_own_table(read, order):
    odds_ratio, half = 4.5, 1.959964 * math.sqrt(1 / 100 + 1 / 200 + 1 / 100 + 1 / 900)
    cell = f"{odds_ratio} ({odds_ratio / math.exp(half)} to {odds_ratio * math.exp(half)})"
    rows = ["A,Never,200,900,1.00 (ref)", f"A,Ever,100,100,{cell}", "A,Other,7,9,NR"][::order]
    table = read(LONG + "\n".join(rows)).rows[1].table
    assert table.effective_table().cells == pytest.approx((100, 200, 100, 900))


@pytest.mark.parametrize(
    ("others", "per_case"),
    [
        ("A,Never,100,300,ref", 3),  # the study's totals, repeated
        ("B,Never,,,ref", 3),
        ("A,Never,,,ref", None),
        ("B,Never,20,90,ref", None),
        ("A,Never,20,90,ref\nA,Never,30,80,ref", None),
    ],
)
def test_counts_that_may_be_of_one_category_are_not_used(read, others, per_case):
    file = read(f"{LONG}A,Ever,100,300,2 (1-4)\n{others}")
    assert (file.rows[0].table.controls_per_case, file.rows[0].table.exposed_share) == (per_case, None)
    assert any("one category" in note for note in file.notes) == (per_case is None)


@pytest.mark.parametrize("header", ["Fully adjusted model", "Model 2", "Model 2 (95% CI)", "MV", "Women"])
def test_a_second_model_is_asked_about(read, refusal, reads_back, header):
    text = f"Study,HR (95% CI),{header}\nA,1.5 (1.2-1.88),1.1 (0.9-1.34)"
    files = [read(text, measure="HR", **line) for line in offered(refusal(text))]
    assert [file.rows[0].table.estimate for file in files] == [1.5, 1.1]
    for file in files:
        reads_back(file)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("Age", "55 (48-63)"), ("Median follow-up", "5.2 (3.1-8.7)"), ("BMI", "25 (22-28.4)")),
        *(("Model", "2"), ("Adjusted for", "age"), ("Adjusted", "1"), ("Adjusted p", "0.03")),
    ],
)
def test_other_columns_are_no_second_model(read, header, cell):
    assert read(f"Study,HR (95% CI),{header}\nA,1.5 (1.2-1.88),{cell}").rows[0].table.estimate == 1.5


@pytest.mark.parametrize(
    "header",
    ["Vaccine effectiveness (1-OR)", "VE (1 − HR)", "1-RR", "Efficacy (1 - aOR)", "Protection (1/OR)"],
)
def test_what_is_worked_out_from_a_ratio_is_not_one(refusal, header):
    assert f"{header!r} is not the ratio itself" in refusal(f"Study,{header},lower,upper\nA,0.6,0.4,0.73")


def test_a_numbered_model_is_no_subtraction(read):
    assert read("Study,Model 1 - OR,lower,upper\nA,2,1,4").rows[0].table.estimate == 2


def test_a_standard_error_shows_that_coefficients_are_logs(read, refusal):
    rng = np.random.default_rng(1)
    for _ in range(20):
        logs, errors = rng.uniform(0.3, 0.9, 3), rng.uniform(0.03, 0.15, 3)
        limits = np.array([logs, logs - 1.96 * errors, logs + 1.96 * errors])
        raw, ratios = (
            [["estimate", "conf.low", "conf.high", "std.error", "measure"]]
            + [[*np.round(row, 3), "OR"] for row in zip(*each, errors, strict=True)]
            for each in (limits, np.exp(limits))
        )
        for file in (read(raw, **offered(refusal(raw))[0]), read(ratios)):
            assert [row.table.estimate for row in file.rows] == pytest.approx(np.exp(logs), abs=0.002)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("Study,log10 OR,SE", "A,0.17,0.06", "not a natural log"),
        ("Study,Exposed (%),Unexposed (%)", "A,40,60", "percentages"),
        ("Study,Group,Exposed,Total", "A,Cases,40,100", "map its own"),
        ("Study,VE (95% CI)", "B,60 (40-73)", "not the ratio itself"),
        ("Study,logOR,SD,N", "C,0.4,2.0,100", "not a standard error"),
        ("Study,Exposed,Unexposed", "D,40/100,50/200", "names both parts"),
        ("Study,Cases n/N,Controls n/N", "D,40/100,50/200", "names both parts"),
    ],
)
def test_an_unknown_header_is_the_one_that_is_quoted(refusal, header, row, cause):
    message = refusal(f"Table 1\n{header}\n{row}")
    assert "line 2:" in message and f"The columns are: {header.replace(',', ', ')}." in message
    assert cause in message

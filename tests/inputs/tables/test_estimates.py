import math
import re
from dataclasses import astuple

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from biasflow.inputs.tables import canonical_rows, column_number, read_studies, select
from biasflow.inputs.tables.intervals import lopsidedness
from biasflow.methods.reported import ReportedEstimate
from biasflow.methods.table import Table

COUNTS = "exposed_cases,unexposed_cases,exposed_controls,unexposed_controls"
POOLED = [
    *("Total (95% CI)", "Overall (I-squared = 0%)", "RE Model", "Pooled OR", "Overall, IV", "D+L pooled ES"),
    *("Overall, DL (I² = 45.2%, p = 0.079)", "Subgroup, DL (I² = 0.0%, p = 0.9)", "RE Model for All Studies"),
    *("All cohort studies", "Meta-analysis", "RE Model for Subgroup (Q = 1.2; I² = 0%)", "Subtotal: men"),
    *("Overall, REML+HKSJ I2 = 3%", "Random-effects model", "M-H pooled RR", "Total (fixed effects)"),
]
LIMITS = ["1.45", "1.02", "2.08"]
LOG, SE = 0.3716, 0.1818


def numbers(row):
    return row.table.estimate, row.table.lower, row.table.upper


def offered(message):
    return [yaml.safe_load(line) for line in re.findall(r"`((?:columns|measure): .*?)`", message)]


@pytest.mark.parametrize(
    ("header", "measure"),
    [
        ("or|or.lb|or.ub", "OR"),
        ("hr|ci.lb|ci.ub", "HR"),
        ("rr|rr_ll|rr_ul", "RR"),
        ("RR|lci|uci", "RR"),
        ("AOR|lower|upper", "OR"),
        ("aOR|LCL|UCL", "OR"),
        ("adj. HR|Lower 95% CI|Upper 95% CI", "HR"),
        ("Odds ratio|Lower Limit|Upper Limit", "OR"),
        ("Adjusted hazard ratio|95% CI lower bound|95% CI upper bound", "HR"),
        ("Relative Risk|CI_low|CI_high", "RR"),
        ("Incidence rate ratio|l95|u95", "IRR"),
        ("OddsRatio|LowerCI|UpperCI", "OR"),
        ("orlower|or|orupper", "OR"),
        ("OR|2.5 %|97.5 %", "OR"),
        ("HR|lower .95|upper .95", "HR"),
        ("OR|X95..CI.lower|X95..CI.upper", "OR"),
        ("OR|OR_L|OR_U", "OR"),
        ("OR|CI Start|CI End", "OR"),
        ("RR|conf.low|conf.high", "RR"),
        ("OR|IC95 inf|IC95 sup", "OR"),
        ("Risk ratio|Lower confidence limit|Upper confidence limit", "RR"),
        ("OR for lung cancer|lower|upper", "OR"),
        ("HR_death|HR_death_lo|HR_death_hi", "HR"),
        ("Prevalence ratio|min|max", "RR"),
        ("OR|95% CI|", "OR"),
        ("OR (95% CI)||", "OR"),
        ("HR|CI1|CI2", "HR"),
    ],
)
def test_three_columns(read, header, measure):
    values = ["1.02", "1.45", "2.08"] if header.startswith("orlower") else LIMITS
    others = {"Dead or alive": "1", "effect": "2", "p value": "0.04", "age upper": "70", "level": "3"}
    file = read([["Study or Subgroup", *header.split("|"), *others], ["Lee", *values, *others.values()]])
    (row,) = file.rows
    assert (row.label, row.table) == ("Lee", ReportedEstimate(measure, 1.45, 1.02, 2.08))
    assert not file.warnings and set(others) <= set(row.columns)


@pytest.mark.parametrize(
    "cell",
    [
        *(f"1.45 (1.02{gap}2.08)" for gap in ("–", "-", " - ", "—", "−", " to ", ", ", ",", "; ", "~", " ")),
        *(f"1,45 (1,02{gap}2,08)" for gap in ("–", " - ", " to ", ", ", ";")),
        "1.45[1.02,2.08]",
        "1·45 (1·02–2·08)",
        "1.45（1.02～2.08）",
        "1.45\n(1.02\u00a0–\u00a02.08)*",
        "1.45† (1.02-2.08)a",
        "1.45 (95% CI: 1.02-2.08)",
        "aOR = 1.45, 95% CI 1.02 to 2.08",
        "1.45; 95% CI, 1.02-2.08; P = .04",
    ],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_one_cell(save, cell, delimiter):
    (row,) = read_studies(save([["study", "OR"], ["Lee", cell]], delimiter=delimiter)).rows
    assert row.table == ReportedEstimate("OR", 1.45, 1.02, 2.08)


@pytest.mark.parametrize("header", ["95% CI", "OR 95%CI", "Confidence interval", "95% C.I."])
@pytest.mark.parametrize("cell", ["1.02–2.08", "(1.02, 2.08)", "[1,02; 2,08]", "1.02 to 2.08"])
def test_an_interval_in_one_cell(read, header, cell):
    assert numbers(read([["OR", header], ["1.45", cell]]).rows[0]) == (1.45, 1.02, 2.08)


@pytest.mark.parametrize(
    ("header", "values", "measure"),
    [
        ("yi|vi", [LOG, SE**2], None),
        ("yi|sei", [LOG, SE], None),
        ("yi|vi|se", [LOG, SE**2, 0.9], None),
        ("TE|seTE|lower|upper", [LOG, SE, 0.0153, 0.7279], None),
        ("_meta_es|logHR|SE", ["", LOG, SE], "HR"),
        ("logrr|selogrr", [LOG, SE], "RR"),
        ("lnOR|var_lnOR", [LOG, SE**2], "OR"),
        ("log[Hazard Ratio]|SE|Weight", [LOG, SE, "12%"], "HR"),
        ("Log odds ratio|Std Err", [LOG, SE], "OR"),
        ("beta|Standard error", [LOG, SE], None),
        ("GIV Mean|GIV SE", [LOG, SE], None),
        ("logOR|logLCI|logUCI", [LOG, LOG - 1.959964 * SE, LOG + 1.959964 * SE], "OR"),
        ("OR|SE(log OR)", [math.exp(LOG), SE], "OR"),
    ],
)
def test_the_log_scale(read, refusal, header, values, measure):
    rows = [["study", *header.split("|")], ["Lee", *values]]
    if not measure:
        assert offered(refusal(rows)) == [{"measure": "OR"}]
    table = read(rows, measure=None if measure else "irr").rows[0].table
    assert table.measure == (measure or "IRR")
    assert (math.log(table.estimate), table.standard_error) == pytest.approx((LOG, SE))


def test_the_published_review_pools_to_its_known_value(shared):
    for name in ("passive_smoking.csv", "passive_smoking_log.csv"):
        file = read_studies(shared / "data" / name)
        logs = np.log([row.table.estimate for row in file.rows])
        variances = np.array([row.table.standard_error for row in file.rows]) ** 2
        assert (len(logs), file.warnings) == (37, ())
        between = 0.0
        for _ in range(200):  # the fixed point of REML
            weights = 1 / (variances + between)
            mean = np.average(logs, weights=weights)
            between = np.average((logs - mean) ** 2 - variances, weights=weights**2) + 1 / weights.sum()
        pooled = np.exp(mean + np.array([0, -1.96, 1.96]) / np.sqrt(weights.sum()))
        assert pooled == pytest.approx([1.245, 1.130, 1.371], abs=5e-4)


def test_where_the_measure_comes_from(read):
    file = read("study,RR,lci,uci,type\nA,2,1,4,adj. HR\nB,2,1,4,\nC,2,1,4,Odds ratio", measure="IRR")
    assert [row.table.measure for row in file.rows] == ["HR", "RR", "OR"]
    assert [row.columns["design"] for row in file.rows] == ["cohort", "cohort", "case_control"]
    assert [row.table.design for row in file.rows] == ["cohort", "cohort", "case_control"]
    file = read("study,OR,lo,hi,HR,HR lo,HR hi\nA,2,1,4,,,\nB,,,,3,1,9", design="cohort")
    assert [astuple(row.table)[:6] for row in file.rows] == [
        ("OR", 2, 1, 4, 0.95, "cohort"),
        ("HR", 3, 1, 9, 0.95, "cohort"),
    ]


@pytest.mark.parametrize(
    "text",
    ["ES,lci,uci\n2,1,4", "OR/RR,lci,uci\n2,1,4", "HR or RR,lci,uci\n2,1,4", "state,yi,vi\nOR,1,1"],
)
def test_the_measure_is_never_guessed(refusal, text):
    assert offered(refusal(text, keep_bad_rows=True)) == [{"measure": "OR"}]


@pytest.mark.parametrize(
    ("text", "ratios"),
    [
        ("estimate,se\n1.5,0.2", [math.exp(1.5), 1.5]),
        ("OR,SE\n1.5,0.2", [math.exp(1.5), 1.5]),
        ("ES,vi\n1.5,0.2", [math.exp(1.5), 1.5]),
        ("yi,ci.lb,ci.ub\n0.5,0.1,0.9", [math.exp(0.5)]),
        ("ES,lower,upper\n0.5,0.1,0.9\n0.7,0.2,1.2", [math.exp(0.5), 0.5]),
        ("ES,lower,upper\n0.5,0.1,0.9\n0.7,0.6,0.8\n0.1,-0.2,0.4", [math.exp(0.5)]),
        ("measure,estimate,lower,upper\nlogOR,0.5,0.4,0.6", [math.exp(0.5), 0.5]),
    ],
)
def test_the_scale_is_never_guessed_and_the_lines_offered_work(read, refusal, text, ratios):
    lines = offered(refusal(text, measure="OR", keep_bad_rows=True))
    for line, ratio in zip(lines[: len(ratios)], ratios, strict=True):
        assert read(text, measure="OR", **line).rows[0].table.estimate == pytest.approx(ratio)


@pytest.mark.parametrize(
    "text",
    [
        "crude OR,crude lower,crude upper,aOR,adj lower,adj upper\n2,1,4,3,1,9",
        "COR (95% CI),AOR (95% CI)\n2 (1-4),3 (1-9)",
        'OR,95% CI,"OR, adjusted for age",adjusted CI\n2,1-4,3,1-9',
    ],
)
def test_crude_and_adjusted_are_asked_about(read, refusal, text):
    chosen = [read(text, measure="OR", **line).rows[0] for line in offered(refusal(text))]
    assert list(map(numbers, chosen)) == [(2, 1, 4), (3, 1, 9)]


@pytest.mark.parametrize(
    "header", ["log10 OR,SE,x", "excess relative risk,lower,upper", "mean,lower,upper", "cor,n,x", "OR,n,p"]
)
def test_other_quantities_are_not_taken_for_ratios(refusal, header):
    assert "estimate: HEADER, lower: HEADER" in refusal(f"study,{header}\nA,2,1,4", measure="OR")


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("OR,90% CI\n2,1-4", 0.9),
        ("OR,lower99,upper99\n2,1,4", 0.99),
        ("OR (95% CI)\n2 (90% CI 1-4)", 0.9),
        ("OR,lower,upper,level\n2,1,4,0.9", 0.9),
        ("OR,lower,upper,Confidence level\n2,1,4,99", 0.99),
        ("OR (97.5% CI)\n2 (1-4)", 0.975),
        ("OR,lower,upper,CI level\n2,1,4,0.975", 0.975),
    ],
)
def test_the_level(read, text, level):
    assert read(text).rows[0].table.level == level


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ("OR,3,1,2", "within its limits"),
        ("OR,2,4,1", "within its limits"),
        ("OR,2,2,2", "lower below the upper"),
        ("OR,0.2,0,2", "above 0"),
        ("OR,2,-1,9", "above 0"),
        ("OR,(2),1,4", "not a number"),
        ("OR,2,1,Inf", "not a number"),
        ("OR,2,<0.01,4", "not a number"),
        ("OR,#DIV/0!,1,4", "spreadsheet error"),
        ("OR,2,01-Feb,4", "date"),
        ("ratio,2,1,4", "not a measure"),
        (",2,1,4", "measure is missing"),
    ],
)
def test_a_wrong_estimate(read, refusal, cells, words):
    text = f"study,measure,estimate,lower,upper\nA,OR,2,1,4\nB,{cells}"
    assert "line 3" in refusal(text) and words in refusal(text)
    good, bad = read(text, keep_bad_rows=True).rows
    assert (numbers(good), bad.table, bad.problem) == ((2, 1, 4), None, refusal(text))


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        *((cells, "reference row") for cells in ("1.00,,", "ref,,", "1 (Ref.),,", "1,1,1", "1.0,referent,")),
        ("2,,4", "lacks a limit"),
        (",,", "no estimate"),
    ],
)
def test_rows_that_are_skipped(read, cells, words):
    row = read(f"study,OR,lower,upper\nA,{cells}\nB,2,1,4").rows[0]
    assert (row.table, row.problem) == (None, "") and words in row.skipped


def test_a_difference_is_skipped(read):
    assert "not a ratio" in read("measure,yi,vi\nOR,1,1\nSMD,1,1").rows[1].skipped


@pytest.mark.parametrize("label", POOLED)
def test_a_pooled_row_is_no_study(read, label):
    file = read(f'study,OR,lower,upper\nA,2,1,4\nTOTAL 2015,3,1,9\n"{label}",2.2,1.1,4.4')
    assert [row.label for row in file.rows] == ["A", "TOTAL 2015"]
    assert label in file.warnings[0]


@pytest.mark.parametrize("label", POOLED)
def test_a_pooled_row_of_counts_is_a_total(read, refusal, label):
    text = f'study,{COUNTS}\nA,1,2,3,4\nB,5,6,7,8\n"{label}",6,8,10,'
    assert [row.label for row in read(text + "12").rows] == ["A", "B"]
    assert "looks like a row of totals" in refusal(text + "13")


@pytest.mark.parametrize(
    "label",
    [
        *("Overall 1998", "Overall et al.", "Overall (1998)", "Overall, JE", "Overall and Lee", "RE-MODEL"),
        *("Total Diet Study", "All of Us", "Subgroup A", "Peto", "Allen studies", "Pooled NHS cohorts"),
    ],
)
def test_a_study_with_a_name_like_a_pool_is_kept(read, label):
    file = read(f'study,OR,lower,upper\nA,2,1,4\n"{label}",3,1,9')
    assert ([row.label for row in file.rows], file.warnings) == (["A", label], ())


def test_a_title_and_a_second_row_of_headers(read):
    file = read("Table 2. Odds ratios,,,\nid,OR,95% CI,\n,,Lower,Upper\n1,2,1,4\n2,3,1,9\n* adjusted")
    assert list(map(numbers, file.rows)) == [(2, 1, 4), (3, 1, 9)]


def test_a_lopsided_interval_gets_a_warning(read):
    file = read("study,OR,lower,upper\nA,1.45,1.02,2.08\nB,1.45,1.20,2.08\nC,1.2,0.8,1.6\nD,0.02,0.01,0.09")
    (warning,) = file.warnings
    assert "line 3, the interval is too lopsided" in warning


@given(st.floats(-2, 3), st.floats(0.05, 1), st.sampled_from(["{:.2f}", "{:.3f}", "{:.2g}", "{:.3g}"]))
def test_rounding_alone_is_never_lopsided(log, error, style):
    texts = [repr(float(style.format(math.exp(log + shift * error)))) for shift in (0, -1.96, 1.96)]
    texts = [text.removesuffix(".0") for text in texts]
    assert lopsidedness(*texts) < 0.05


def test_a_log_that_is_not_that_of_the_ratio_gets_a_warning(read):
    file = read("id,OR,lower,upper,yi,vi\n1,2,1,4,0.693,0.125\n2,2,1,4,0.5,0.125")
    assert [re.search(r"line \d", warning)[0] for warning in file.warnings] == ["line 3"]


MIXED = f"study,{COUNTS},OR,lower,upper\nboth,122,165,90,172,1.57,0.99,2.51\nA,1,2,3,4,,,\nB,,,,,2,1,4"


def test_use_chooses_where_a_row_has_both(read):
    only = [Table(1, 2, 3, 4), ReportedEstimate("OR", 2, 1, 4)]
    assert [row.table for row in read(MIXED).rows] == [Table(122, 165, 90, 172), *only]
    rows = read(MIXED, use="reported").rows
    both = ReportedEstimate("OR", 1.57, 0.99, 2.51, 0.95, None, 90 / 262, 262 / 287)
    assert [row.table for row in rows] == [both, *only]
    assert list(rows[0].counts.values()) == [122, 165, 90, 172]
    assert "no estimates" in read(f"{COUNTS}\n1,2,3,4", use="reported").warnings[0]


@pytest.mark.parametrize(
    ("header", "cells", "shares"),
    [
        ("RR,ai,n1i,ci,n2i", "30,100,20,300", (0.25, 7)),
        ("IRR,x1i,t1i,x2i,t2i", "30,100,20,400", (0.2, None)),
        ("OR,cases,controls", "100,300", (None, 3)),
        ("OR,No. of cases,Controls (n)", "100,300", (None, 3)),
        ("OR,cases,controls,exposed controls", "100,300,60", (0.2, 3)),
        ("RR,cases,controls", "100,300", (None, None)),
        ("RR,cases,N exposed,N unexposed", "50,100,300", (0.25, 7)),
        (f"OR,{COUNTS},exposed_share", "1,2,3,6,40%", (0.4, 3)),
    ],
)
def test_counts_give_what_the_effective_table_needs(read, header, cells, shares):
    table = read(f"lower,upper,{header}\n1,4,2,{cells}", use="reported").rows[0].table
    assert (table.exposed_share, table.controls_per_case) == shares


@pytest.mark.parametrize(
    ("header", "cells"),
    [("OR,lower,upper", "9,1,2"), ("OR,aOR,95% CI", "2,3,1-4"), ("effect,se,x", "2,0.8,1")],
)
def test_messy_estimates_do_not_spoil_a_file_of_counts(read, refusal, header, cells):
    text = f"study,{COUNTS},{header}\nA,1,2,3,4,{cells}\nB,,,,,{cells}"
    file, name = read(text, use="counts"), header.split(",")[0]
    assert [(row.table, row.problem) for row in file.rows] == [(Table(1, 2, 3, 4), ""), (None, "")]
    assert len(file.warnings) == 1
    assert column_number(file, file.rows[0], name, "here") == int(cells[0])
    assert select(file, {name: [cells[0]]}, "here") == file.rows
    assert refusal(text, use="reported")


@pytest.mark.parametrize(
    "text",
    [MIXED, "study,yi,vi,sm,HR p\nA,0.1,0.2,HR,1", "study,OR,90% CI,exposed_share\nA,2,1-4,0.3\nB,ref,,"],
)
def test_canonical_rows_read_back(read, text):
    file = read(text, use="reported")
    rows = canonical_rows(file)
    assert {"measure", "estimate", "lower", "upper"} <= set(rows[0])
    assert [row.table for row in read(rows, use="reported").rows] == [row.table for row in file.rows]


def test_repeated_studies_are_told_apart_by_words_and_not_by_their_estimates(read):
    file = read("study,OR,sex\nLee,2 (1 to 4),men\nLee,3 (1 to 9),women")
    assert [(row.name, row.label) for row in file.rows] == [("Lee", "Lee (men)"), ("Lee", "Lee (women)")]
    assert set(file.rows[0].columns) == {"study", "design", "sex"}


def test_a_line_of_three_numbers_is_not_one_cell(refusal):
    assert "found no column" in refusal("OR,n,year\n2,1,2001")


@pytest.mark.parametrize(
    "cell", ["-0.5 (-0.9, -0.1)", "−0.5 (−0.9 to −0.1)", "-0,5 [-0,9; -0,1]", "-.5 (-.9--.1)"]
)
def test_signs_in_one_cell(read, cell):
    assert np.log(numbers(read([["log OR (95% CI)"], [cell]]).rows[0])) == pytest.approx([-0.5, -0.9, -0.1])


def test_a_minus_is_never_taken_for_a_dash(refusal):
    assert "above 0" in refusal("id,OR\n1,1.2 (-0.5 to 2.9)")
    assert "is not an estimate" in refusal("id,logOR\n1,-0.5 (-0.9 -0.1)\n2,1 (0 to 2)")


def test_a_column_that_only_looks_like_measures_is_asked_about(read, refusal):
    text = "risk group,OR,lower,upper\nHR,2,1,4"
    assert [read(text, **line).rows[0].table.measure for line in offered(refusal(text))] == ["HR", "OR"]


def test_wrong_options(refusal):
    assert "counts or reported" in refusal(MIXED, use="adjusted")
    assert "not a measure" in refusal(MIXED, measure="RD")


@pytest.mark.parametrize(
    ("header", "typed", "shares"),
    [
        ("Exposed share (%)", ["30", "0.5", "12%"], [0.3, 0.005, 0.12]),
        ("Exposed share (%)", ["0.3", "0.5", "12%"], [0.3, 0.5, 0.12]),
        ("Exposed share", ["0.3", "0.5", "12%"], [0.3, 0.5, 0.12]),
    ],
)
def test_a_column_of_percentages(read, header, typed, shares):
    rows = "".join(f"\nStudy {i},2,1,4,{share}" for i, share in enumerate(typed))
    file = read(f"study,OR,lower,upper,{header}{rows}")
    assert [row.table.exposed_share for row in file.rows] == shares
    assert any("taken as 30%" in note for note in file.notes) == ("%" in header and "0.3" in typed)

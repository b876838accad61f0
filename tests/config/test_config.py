import json

import pytest
from projects import HEADER, PSA, Project

from biasflow import InputError
from biasflow.config.project import load_project

START = "studies: studies.csv\naccuracy:\n  expert: {method: distributions, se: 0.9, sp: {beta: [90, 4]}}\n"


@pytest.fixture
def project(tmp_path):
    rows = [["no", 45, 94, 257, 945, "1.10", 0.8], ["007", 215, 1449, 668, 4296, "x", 85]]
    return Project.create(tmp_path, rows, [*HEADER, "group", "own"])


def analysis(text):
    return f"{START}analyses:\n  main: {text}\n"


def bias(text):
    return analysis(f"{{method: psa, biases: [{text}]}}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_is_read_as_typed(project, encoding):
    text = analysis(
        "{method: bounds, se: 1, sp: [.9, 1], iterations: 1e5, differential: yes, where: {study: [no, 007]}}"
    )
    project.config.write_bytes(f"# café\n{text}draws: 10,000\n".replace("\n", "\r\n").encode(encoding))
    loaded = load_project(project.config)
    main = loaded.config.analyses["main"]
    assert (main.iterations, main.differential, main.se, loaded.config.draws) == (
        100_000,
        True,
        (1, 1),
        10_000,
    )
    assert [study.label for study in loaded.selected["main"].studies] == ["no", "007"]


def test_anchors_and_merges_work(project):
    project.config.write_text(
        analysis("&base {method: bounds, selection_ratio: [1, 2]}") + "  other: {<<: *base, iterations: 9}\n"
    )
    other = load_project(project.config).config.analyses["other"]
    assert (other.selection_ratio, other.iterations) == ((1, 2), 9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (START + "seed: 1\nseed: 2\n", "line 5: 'seed' is given twice (first on line 4)"),
        (START + "analysis: {}\n", "line 4, analysis: unknown key. Did you mean 'analyses'?"),
        (START + "level: 95\n", "level: it must be below 1, not 95 (write 95% as 0.95)"),
        (START + "level: 0,95\n", "Write decimals with a point"),
        (START + "draws: 4.000\n", "could be two numbers"),
        (START + "\tseed: 1\n", "does not allow tabs"),
        ("a: &a [*a]\n", "contain itself"),
        ("- one\n", "keys and values"),
        ("seed: 1\n", "studies: this key is missing"),
        (analysis("{method: baye}"), "Did you mean 'bayes'?"),
        (
            analysis("{method: bayes, accuracy: expret}"),
            "line 5, analyses.main.accuracy: there is no accuracy source 'expret'. Did you mean 'expert'?",
        ),
        (
            analysis("{method: bayes, accuracy: expert, models: [corelated]}"),
            "models[1]: it cannot be 'corelated'. Did you mean 'correlated'?",
        ),
        (
            analysis("{method: bayes, accuracy: {cases: expert, controls: expert}, models: [correlated]}"),
            "for each group",
        ),
        (
            analysis("{method: bayes, accuracy: expert, where: {group: z}}"),
            "The values present are: '1.10', 'x'",
        ),
        (analysis("{method: bounds, se: [1, 0.9], sp: 1}"), "0 ≤ lower ≤ upper ≤ 1"),
        (analysis("{method: bounds, selection_ratio: [1, 2], iterations: 1e12}"), "at most 2,000,000"),
        (
            analysis("{method: psa, pool_by: group, biases: [{type: selection, odds_ratio: 2}]}"),
            "pool_by needs pool",
        ),
        (
            analysis("{method: psa, grid: {se: [1]}, biases: [{type: selection, odds_ratio: 2}]}"),
            "which have selection_odds_ratio",
        ),
        (
            bias("{type: selection, odds_ratio: {triangular: [0.35, 1.1, 0.43]}}"),
            "biases[1].odds_ratio: triangular [min, mode, max] cannot be",
        ),
        (bias("{type: selection, odds_ratio: {lognormal: [0, 1]}}"), "Did you mean 'log_normal'?"),
        (bias("{type: selection, odds_ratio: .nan}"), "not a number"),
        (
            bias("{type: exposure_misclassification, se: 85, sp: 0.9}"),
            "biases[1].se: a probability lies between 0 and 1",
        ),
        (bias("{type: exposure_misclassification, se: 0.9}"), "give se and sp, or accuracy"),
        (
            bias("{type: exposure_misclassification, se: {cases: 0.9}, sp: 1}"),
            "se.controls: this key is missing",
        ),
        (bias("{type: exposure_misclassification, se: {exposed: 0.9, unexposed: 0.8}, sp: 1}"), "cases"),
        (bias("{type: exposure_misclassification, se: {column: own}, sp: 1}"), "This is for 007"),
        (bias("{type: exposure_misclassification, se: {column: nope}, sp: 1}"), "has no column 'nope'"),
        (bias("{type: selection, odds_ratio: {column: group}}"), "line 3, column 'group'"),
        (START + "analyses:\n  ../up: {method: bounds, selection_ratio: 1}\n", "becomes a folder"),
        (START + "analyses:\n  observed: {method: bounds, selection_ratio: 1}\n", "choose another name"),
        (START + "  bad: {method: distributions, se: 0.4, sp: 0.5}\n", "no better than chance"),
        (
            START
            + (
                "  lc: {method: latent_class, test: 1, counts: {both_positive: 1, "
                "first_only: 2, second_only: 3, both_negative: 4}}\n"
            ),
            "three degrees of freedom",
        ),
        (START + "  meta: {method: meta_analysis, data: absent.csv}\n", "absent.csv"),
    ],
)
def test_an_error_names_the_place_and_the_cause(project, text, message):
    project.config.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_project(project.config)
    assert message in str(caught.value)
    assert str(project.config.parent) in str(caught.value)


def test_all_problems_come_together(project):
    project.config.write_text(START + "level: 2\ndraws: many\n")
    with pytest.raises(InputError) as caught:
        load_project(project.config)
    assert len(caught.value.problems) == 2


def test_likely_mistakes_get_a_warning(project):
    text = (
        "{method: psa, where: {study: [no, typo]}, biases: [{type: "
        "outcome_misclassification, se: 0.9, sp: 0.9}]}"
    )
    project.config.write_text(analysis(text))
    first, second, third = load_project(project.config).warnings
    assert "no row has study = 'typo'" in first
    assert "sampling_fractions" in second
    assert "every study is skipped" in third


@pytest.mark.parametrize(
    ("source", "warning"),
    [
        ("logit_normal, mean_se: 0.85, mean_sp: 0.95, sd_se: 0.05, sd_sp: 0.02", "sensitivity of 0.70"),
        ("distributions, se: {beta: [0.85, 0.97]}, sp: 0.9", "accuracy.own.se: a beta with shapes"),
    ],
)
def test_probabilities_in_the_wrong_place_get_a_warning(project, source, warning):
    project.config.write_text(f"{START}  own: {{method: {source}}}\n")
    (found,) = load_project(project.config).warnings
    assert warning in found


def test_a_pool_of_several_outcomes_gets_a_warning(tmp_path):
    rows = [["trial", 5, 9, 95, 91, "death"], ["trial", 20, 8, 80, 92, "bleeding"]]
    project = Project.create(tmp_path, rows, [*HEADER, "Outcome"], analyses={"a": PSA | {"pool": "shared"}})
    assert any("mixes 2 values of Outcome" in each for each in load_project(project.config).warnings)


def test_a_grid_in_percent_is_refused(project):
    project.config.write_text(analysis(json.dumps(PSA | {"grid": {"se": [80, 90]}})))
    with pytest.raises(InputError, match="grid, se: a probability"):
        load_project(project.config)

import pandas as pd
import pytest
import yaml
from projects import biasflow

from biasflow.config.project import load_project
from biasflow.console.setup import write_project
from biasflow.errors import InputError

COUNTS = "study,ai,n1i,ci,n2i\nA,30,100,20,100\nB,45,300,28,290\n"
FILES = {
    "counts": (COUNTS, ["misclassification", "each_study"]),
    "rates": ("study,x1i,t1i,x2i,t2i\nA,30,900,20,1000", ["misclassification"]),
    "estimates": ("study,OR,lower,upper\nA,2,1,4\nB,3,1,9", ["ratio_bias"]),
    "mixed": (
        "study,OR,lower,upper,exposed_share,controls_per_case\nA,2,1,4,0.3,2\nB,3,1,9,,",
        ["misclassification", "each_study", "ratio_bias"],
    ),
}
VALIDATION = "study,cutoff,tp,fn,fp,tn\nA,5,48,2,6,140\nA,7,44,6,3,170\nB,5,76,4,9,210\nC,5,27,3,4,86"


def start(folder, text, validation=None, name="studies.csv", **options):
    (folder / name).write_text(text, encoding="utf-8")
    if validation:
        (folder / "validation.csv").write_text(validation)
    write_project(folder, folder / name, folder / "validation.csv" if validation else None, **options)
    return folder / "config" / "config.yaml"


@pytest.mark.parametrize("kind", FILES)
def test_the_config_fits_what_the_file_has(tmp_path, capsys, kind):
    text, analyses = FILES[kind]
    config = start(tmp_path, text)
    assert list(load_project(config).config.analyses) == analyses
    assert config.read_text().startswith("# yaml-language-server: $schema=config.schema.json\n")
    assert config.with_name("config.schema.json").exists()
    assert "← study" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "validation"), [("counts", VALIDATION), ("rates", None), ("mixed", None)])
def test_the_config_runs(tmp_path, kind, validation):
    text, analyses = FILES[kind]
    start(tmp_path, text, validation)
    biasflow("run", "--cores", 1, cwd=tmp_path)
    summary = pd.read_csv(tmp_path / "results" / "summary.csv").dropna(subset="estimate")
    assert set(summary.analysis) == {"observed", *analyses}


@pytest.mark.parametrize("name", ["no", "1e3", "a: b #c.csv", "[x] 'é' \"😀\"\u2028.csv"])
def test_a_file_name_stays_text(tmp_path, name):
    config = start(tmp_path, COUNTS, name=name)
    assert yaml.safe_load(config.read_text(encoding="utf-8"))["studies"] == f"../{name}"
    assert len(load_project(config).studies.rows) == 2


def test_options_are_written_down(tmp_path):
    config = start(tmp_path, "study,yi,vi\nA,0.1,0.2", measure="HR", sheet=None)
    assert load_project(config).studies.rows[0].table.measure == "HR"


def test_a_file_with_counts_and_estimates_gets_a_use_to_choose(tmp_path, capsys):
    config = start(tmp_path, "study,ai,n1i,ci,n2i,aRR\nA,30,100,20,100,1.2 (0.8-1.8)", design="cohort")
    assert "not used           ← the estimates in 'aRR' on line 2" in capsys.readouterr().out
    text = config.read_text()
    for line, warns in (("use: counts #", False), ("use: reported #", False), ("#", True)):
        config.write_text(text.replace("use: counts # CHOOSE", line))
        project = load_project(config)
        assert any("use: reported" in warning for warning in project.warnings) == warns
        assert hasattr(project.studies.rows[0].table, "lower") == ("reported" in line)


def test_repeated_validation_studies_get_a_where_to_choose(tmp_path):
    config = start(tmp_path, COUNTS, VALIDATION)
    config.write_text(config.read_text().replace("# where", "where"))
    source = yaml.safe_load(config.read_text())["accuracy"]["exposure"]
    assert source == {"method": "meta_analysis", "data": "../validation.csv", "where": {"cutoff": "5"}}
    assert load_project(config).config.accuracy["exposure"].where


def test_a_wrong_row_is_left_out_with_its_outcome_or_else_refused(tmp_path):
    text = "study,outcome,ai,n1i,ci,n2i\nA,no,30,100,20,100\nB,no,45,300,28,290\nA,visits,130,100,95,100"
    with pytest.raises(InputError, match="line 4"):
        start(tmp_path, text.replace("visits", "no"))
    assert not (tmp_path / "config").exists()
    config = start(tmp_path, text)
    assert yaml.safe_load(config.read_text())["analyses"]["each_study"]["where"] == {"outcome": ["no"]}
    load_project(config)


def test_a_typing_error_is_not_hidden_by_a_filter_on_some_other_column(tmp_path):
    text = "study,country,ai,n1i,ci,n2i\nA,Peru,30,100,20,100\nB,Peru,45,300,28,290\nC,Mali,130,100,95,100"
    with pytest.raises(InputError, match="line 4"):
        start(tmp_path, text)


def test_placeholders_and_unused_validation_studies_are_warned_of_until_they_go(tmp_path):
    config = start(tmp_path, FILES["estimates"][0], VALIDATION.replace("A,7", "D,7"))
    text = config.read_text()
    placeholders, unused = load_project(config).warnings
    first = 1 + text[: text.index("# CHOOSE")].count("\n")
    assert f"lines {first}, {first + 2}: still marked CHOOSE" in placeholders
    assert "accuracy.exposure: no analysis uses" in unused
    config.write_text(text.replace("CHOOSE", ""))
    assert load_project(config).warnings == [unused]


def test_a_file_is_named_by_its_plain_path(tmp_path):
    assert load_project(start(tmp_path, COUNTS)).studies.path == tmp_path / "studies.csv"


@pytest.mark.parametrize("name", ["config.yaml", "README.md", "config.schema.json"])
def test_nothing_is_overwritten(tmp_path, name):
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / name).write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        start(tmp_path, COUNTS)
    assert [path.read_text() for path in (tmp_path / "config").iterdir()] == ["mine"]


def test_the_command_takes_the_options_of_the_file(tmp_path):
    (tmp_path / "mine.csv").write_text("study,yi,vi\nA,0.1,0.2")
    assert "measure" in biasflow("init", "--studies", "mine.csv", cwd=tmp_path, status=2).stderr
    assert "--studies FILE" in biasflow("init", "--validation", "mine.csv", cwd=tmp_path, status=2).stderr
    biasflow("init", "--studies", "mine.csv", "--measure", "HR", cwd=tmp_path)
    assert load_project(tmp_path / "config/config.yaml").studies.rows[0].table.measure == "HR"

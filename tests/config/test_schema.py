import json
import re

import jsonschema
import pytest
import yaml
from projects import REPOSITORY

from biasflow.config.root import Config
from biasflow.config.schema import config_schema

TEXT = (REPOSITORY / "workflow/schemas/config.schema.json").read_text(encoding="utf-8")
VALIDATOR = jsonschema.Draft202012Validator(json.loads(TEXT))


def test_the_schema_file_is_current_valid_and_short():
    assert json.loads(TEXT) == config_schema(), "run `make schema`"
    VALIDATOR.check_schema(VALIDATOR.schema)
    assert len(TEXT.splitlines()) < 3000
    assert not re.search('"(ge|le|gt|lt|ref)":', TEXT)


def test_it_takes_every_config_in_the_repository():
    pages = [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md"), *REPOSITORY.glob("config/*.md")]
    texts = [
        block for page in pages for block in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
    ]
    texts += [path.read_text() for path in REPOSITORY.glob("config/*.yaml")]
    assert len(texts) > 2
    for text in texts:
        config = {"studies": "studies.csv"} | yaml.safe_load(text)
        VALIDATOR.validate(config)
        VALIDATOR.validate(Config.model_validate(config).model_dump(mode="json", exclude_none=True))


def test_it_takes_the_reference_cases(shared):
    configs = sorted(shared.glob("reference/*/config.yaml"))
    assert len(configs) >= 12
    for config in configs:
        VALIDATOR.validate(yaml.safe_load(config.read_text()))


@pytest.mark.parametrize(
    "text",
    [
        "level: 7",
        "draws: 0",
        "levle: 0.9",
        "stan: {chain: 2}",
        "analyses: {a: {method: bayse}}",
        "analyses: {a: {method: bounds, selection_ratio: [1, 2], iterations: -5}}",
        "analyses: {a: {method: psa, biases: [{type: selection, odds_ratio: {lognormal: [0, 1]}}]}}",
        "analyses: {a: {method: psa, biases: [{type: selection, ratio: 2}]}}",
    ],
)
def test_it_rejects_mistakes(text):
    assert not VALIDATOR.is_valid({"studies": "studies.csv"} | yaml.safe_load(text))

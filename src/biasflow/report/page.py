"""report.html: one file that needs no network."""

import base64
import hashlib
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..methods.estimates import name_some
from . import findings, wording
from .methods_text import MethodsText
from .page_data import page_data
from .view import Row, RunView

_ASSETS = Path(__file__).with_name("assets")
_CAPTIONS = {
    "sroc": (
        "Summary ROC plot, with the confidence region of the means and the prediction region for a new study."
    ),
    "prior_posterior": "Prior against posterior. Where the two coincide, the counts have taught nothing.",
    "prior": "The stated prior on sensitivity and specificity.",
    "paired_forest": "Each validation study's sensitivity and specificity, with exact intervals.",
    "trace": "The chains. They should overlap, with no drift.",
}


def write_report(view: RunView, drawn: Mapping[str, Path], path: Path) -> None:
    """`drawn` says where each figure is, by its name in the results folder."""
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": wording.number,
        "interval": lambda row: wording.interval(Row.of(row)),
        "some": name_some,
    }
    script = "\n".join(
        (_ASSETS / name).read_text(encoding="utf-8") for name in ("draw.js", "study.js", "report.js")
    )
    paragraphs, references = MethodsText(view).write()
    page = environment.get_template("report.html").generate(
        view=view,
        run=view.run,
        wording=wording,
        answer=findings.answer(view),
        pooled=view.size("pooled"),
        concerns=findings.concerns(view),
        tallies={name: findings.tally(view, name) for name in view.config.analyses},
        sources=[_source(view, name, drawn) for name in view.config.accuracy],
        paragraphs=paragraphs,
        references=references,
        command=shlex.join(view.run["command"]),
        data=page_data(view),
        style=(_ASSETS / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(page)


def _source(view: RunView, name: str, drawn: Mapping[str, Path]) -> dict[str, Any]:
    record = view.accuracy_record(name)
    figures = []
    for stem, caption in _CAPTIONS.items():
        for suffix, kind in (("svg", "svg+xml"), ("png", "png")):
            if file := drawn.get(f"figures/accuracy/{name}/{stem}.{suffix}"):
                address = f"data:image/{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"
                figures.append(
                    {"address": address, "caption": caption, "folded": stem in ("trace", "paired_forest")}
                )
                break
    latent = record["method"] == "latent_class"
    return {
        "name": name,
        "record": record,
        "used_by": [
            analysis for analysis, settings in view.config.analyses.items() if name in settings.sources
        ],
        "parameters": view.accuracy_table(name, "summary").to_pylist(),
        "checks": view.accuracy_table(name, "predictive_check").to_pylist() if latent else [],
        "figures": figures,
    }

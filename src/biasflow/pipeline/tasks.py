"""What each kind of job is given: all that decides its results, and nothing else."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from ..analyses.method import AnyAnalysis, Study
from ..analyses.source import AnySource
from ..config.project import Evidence
from ..config.root import Config
from ..stan.backend import Backend, StanSettings
from ..store.rows import StudyRow


class Task(BaseModel):
    """The module `jobs.RULE` runs it."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    rule: ClassVar[str]
    presents: ClassVar[bool] = True  # so that its files depend on the report's code too

    needs: tuple[str, ...] = ()


class Stan(BaseModel):
    settings: StanSettings
    version: str


class AccuracyTask(Task):
    rule, presents = "accuracy", False

    name: str
    seed: int
    level: float
    source: AnySource
    evidence: Evidence
    stan: Stan | None


class AnalysisTask(Task):
    presents = False

    name: str
    seed: int
    level: float
    draws: int
    settings: AnyAnalysis
    sources: dict[str, AccuracyTask]
    stan: Stan | None
    studies: list[Study]
    draw_columns: dict[str, bool]


class BatchTask(AnalysisTask):
    rule = "batch"

    part: str


class PoolTask(AnalysisTask):
    rule = "pool"

    how_to_choose: str
    rare_outcome: bool


class InputFile(BaseModel):
    stored: str
    sha256: str
    bytes: int
    # How a file of tables was read.
    layout: str | None = None
    sheet: str | None = None
    mapping: dict[str, str] | None = None
    rows: int | None = None
    notes: list[str] | None = None


class SummaryTask(Task):
    rule = "summary"

    config: Config
    inputs: list[InputFile]
    warnings: list[str]
    stan: Backend | None
    studies: list[tuple[Study, StudyRow]]


class FiguresTask(Task):
    rule = "figures"

    forests: list[str] = []
    studies: list[str] = []


class ReportTask(Task):
    rule = "report"


class ProvenanceTask(Task):
    rule = "provenance"


class ReplicatesTask(Task):
    rule, presents = "replicates", False

    seed: int
    sampler: str
    stan: Stan
    model: str
    start: int
    stop: int


class VerdictTask(Task):
    rule = "verdict"

    seed: int
    sampler: str
    stan: Backend
    replicates: int


TASKS: dict[str, Any] = {
    kind.rule: kind for kind in (*Task.__subclasses__(), BatchTask, PoolTask) if hasattr(kind, "rule")
}

"""What the Snakefile needs to know, kept here so that it can be imported and tested."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError, RunError
from .plan import Plan
from .workspace import Workspace

_ROOT = Workspace(Path())  # every path in a rule is relative to the results folder
_HELD: list[object] = []


class Rules:
    """The plan, as inputs, outputs and resources of rules.

    `biasflow run` plans first and passes `staged=True`. Plain `snakemake` plans here, from `config=PATH` or
    `--configfile` (by default config/config.yaml) into `results=DIR`; other keys override the config's.
    """

    def __init__(self, config: dict[str, Any], workflow: Any) -> None:
        self.staged = bool(config.get("staged"))
        self.results = Path.cwd() if self.staged else Path(str(config.get("results", "results"))).absolute()
        self.workspace = Workspace(self.results)
        try:
            self.plan = self.workspace.staged_plan() if self.staged else self._plan(config, workflow)
        except (InputError, RunError) as error:
            print(error, file=sys.stderr)
            raise SystemExit(2 if isinstance(error, InputError) else 1) from None

    def _plan(self, config: dict[str, Any], workflow: Any) -> Plan:
        if not workflow.is_main_process:  # a cluster job: the main process has planned already
            return self.workspace.staged_plan()
        from ..inputs.project import load_project
        from .planning import plan_analysis

        files = workflow.config_settings.configfiles
        overrides = {
            key: value
            for key, value in workflow.config_settings.config.items()
            if key not in ("config", "results")
        }
        project = load_project(
            Path(config.get("config") or (files[-1] if files else "config/config.yaml")), overrides
        )
        plan = plan_analysis(project)
        for warning in project.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        self.workspace.check_usable(plan)
        _HELD.append(self.workspace.lock())
        self.workspace.release_dead_run(self.results)
        self.workspace.stage(plan, ["snakemake", *sys.argv[1:]])
        return plan

    @property
    def python(self) -> str:
        """The same text whether Python was started as python or python3, which would count as a change."""
        plain = Path(sys.executable).with_name("python")
        return str(plain) if plain.exists() and plain.samefile(sys.executable) else sys.executable

    def markers(self) -> list[str]:
        return [str(_ROOT.marker(name)) for name in self.plan.jobs]

    def finished_forests(self) -> list[str]:
        """For `snakemake --report`. How many pages there are is known only once they are drawn."""
        done = [job for job in self.plan.names("figures") if self.workspace.marker(job).exists()]
        names = [name for job in done for name in self.workspace.read(self.workspace.ledger(job))["files"]]
        return [name for name in names if name.startswith("figures/forest_") and not name.endswith(".pdf")]

    def only(self, rule: str) -> str:
        """The name of a rule's one job."""
        return self.plan.names(rule)[0]

    def marker(self, job: str) -> str:
        return str(_ROOT.marker(job))

    def log(self, job: str) -> str:
        return str(_ROOT.log(job))

    def needs(self, job: str) -> Callable[[Any], list[str]]:
        """`job` is a name, or a pattern of wildcards."""
        return lambda wildcards: [self.marker(name) for name in self.plan.jobs[job.format(**wildcards)].needs]

    def runtime(self, job: str) -> Callable[[Any, int], int]:
        """Minutes: ten, and ten times the estimate."""
        return lambda wildcards, attempt: (
            attempt * (10 + round(self.plan.jobs[job.format(**wildcards)].seconds / 6))
        )

    def longest_first(self, job: str) -> Callable[[Any], int]:
        """A priority that leaves the short jobs to fill the gaps at the end."""
        return lambda wildcards: round(self.plan.jobs[job.format(**wildcards)].seconds)

    @staticmethod
    def memory(wildcards: Any, attempt: int) -> int:
        return attempt * 1500

    def finish(self) -> None:
        if self.staged:
            return
        from ..store.records import read_record

        run = read_record(self.results, "run.json")
        if run["stan"]:
            print(f"Stan backend: {run['stan']['name']} ({run['stan']['version']})", file=sys.stderr)
        print(f"Report: {self.results / 'report.html'}", file=sys.stderr)
        if failed := run["statuses"].get("failed"):
            raise SystemExit(f"{failed} results failed: summary.csv has the causes.")

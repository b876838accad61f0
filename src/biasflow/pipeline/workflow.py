"""What the Snakefile needs to know, kept here so that it can be imported and tested."""

import atexit
import contextlib
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, RunError
from ..store.records import read_record
from .plan import Job, Plan
from .workspace import Workspace

_LOCKED: set[Path] = set()  # until Snakemake ends. It reads a module again for each `use rule`


class Rules:
    """The plan, as inputs, outputs and resources of rules.

    `biasflow run` plans first, and passes `staged=True`. Plain `snakemake` plans here, into `results=DIR`.
    """

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self.staged = bool(config.get("staged"))
        # Snakemake puts a module's `prefix:` before the paths of its rules.
        self._paths = Workspace(Path("." if self.staged else str(config.get("results", "results"))))
        self.workspace = Workspace(
            Path(workflow.modifier.path_modifier.replace_prefix(f"{self._paths.folder}/"))
        )
        self._rehearsal: Any = None
        try:
            is_planned = self.staged or not workflow.is_main_process
            self.plan = self.workspace.staged_plan() if is_planned else self._plan(config, workflow)
        except (InputError, RunError) as error:
            print(error, file=sys.stderr)
            raise SystemExit(2 if isinstance(error, InputError) else 1) from None

    def _plan(self, config: Mapping[str, Any], workflow: Any) -> Plan:
        from ..config.layers import from_snakemake
        from ..config.project import check_project
        from .planning import plan_analysis

        given = list(workflow.config_settings.configfiles)  # these come first in its list, and apply last
        files = [*map(Path, workflow.configfiles[len(given) :]), *given]
        project = check_project(from_snakemake(config, files, workflow.config_settings.config or {}))
        plan, folder = plan_analysis(project), self.workspace.folder.resolve()
        for warning in project.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        self.workspace.check_usable(plan)
        if workflow.output_settings.dryrun:
            self._rehearsal = tempfile.NamedTemporaryFile()  # noqa: SIM115
        else:
            if folder not in _LOCKED:
                held = contextlib.ExitStack()
                held.enter_context(Workspace(folder).lock())
                atexit.register(held.close)
                _LOCKED.add(folder)
            self.workspace.stage(plan, ["snakemake", *sys.argv[1:]], Path.cwd())
        return plan

    @property
    def python(self) -> str:
        """The same text whether Python was started as python or python3, which would count as a change."""
        plain = Path(sys.executable).with_name("python")
        return str(plain) if plain.exists() and plain.samefile(sys.executable) else sys.executable

    def of(self, rule: str) -> list[str]:
        return self.plan.names(rule)

    def only(self, rule: str) -> str:
        return self.plan.names(rule)[0]

    def rule_name(self, job: str) -> str:
        return f"{self.plan.jobs[job].rule}_{self.plan.jobs[job].title}"

    def path(self, name: str) -> str:
        return str(self._paths.folder / name)

    def outputs(self, job: str, *but: str) -> list[str]:
        return [self.path(name) for name in self.plan.jobs[job].outputs if name not in but]

    def finished_forests(self) -> list[str]:
        """For `snakemake --report`. How many pages there are is known only once they are drawn."""
        done = [job for job in self.of("figures") if self.workspace.is_done(job)]
        names = [name for job in done for name in self.workspace.files_of(job)]
        return [
            self.path(name)
            for name in names
            if name.startswith("figures/forest_") and not name.endswith(".pdf")
        ]

    def marker(self, job: str) -> str:
        return str(self._paths.marker(job))

    def log(self, job: str) -> str:
        return str(self._paths.log(job))

    def _of_job(self, pattern: str, action: Callable[[Job], Any]) -> Callable[[Any], Any]:
        """`pattern` is a job's name, in which there may be wildcards."""
        return lambda wildcards: action(self.plan.jobs[pattern.format(**wildcards)])

    def needs(self, pattern: str) -> Callable[[Any], list[str]]:
        return self._of_job(pattern, lambda job: [self._task(job.name), *map(self.marker, job.needs)])

    def _task(self, job: str) -> str:
        """A file that is new if the job must run, so that Snakemake takes no stale output for a current
        one."""
        if self._rehearsal and not self.workspace.is_done(job):
            return self._rehearsal.name
        return str(self._paths.task(job))

    def longest_first(self, pattern: str) -> Callable[[Any], int]:
        """A priority that leaves the short jobs to fill the gaps at the end."""
        return self._of_job(pattern, lambda job: round(job.seconds))

    def runtime(self, pattern: str) -> Callable[[Any, int], int]:
        """Minutes: ten, and ten times the estimate."""
        minutes = self._of_job(pattern, lambda job: 10 + round(job.seconds / 6))
        return lambda wildcards, attempt: attempt * minutes(wildcards)

    @staticmethod
    def memory(wildcards: Any, attempt: int) -> int:
        return attempt * 1500

    def finish(self) -> None:
        """Say how it went, to someone who ran plain Snakemake."""
        if self.staged or not self.workspace.is_done(self.only("provenance")):
            return
        run = read_record(self.workspace.folder, "run.json")
        if run["stan"]:
            print(f"Stan backend: {run['stan']['name']} ({run['stan']['version']})", file=sys.stderr)
        print(f"Report: {self.path('report.html')}", file=sys.stderr)
        if failed := run["statuses"].get("failed"):
            raise SystemExit(f"{failed} results failed: summary.csv has the causes.")

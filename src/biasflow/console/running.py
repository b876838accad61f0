"""The commands that run the workflow."""

import signal
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ..pipeline.engine import Launch, run_plan
from ..pipeline.plan import Plan
from ..pipeline.verification import verify_by_rerun, verify_files
from ..store.records import read_record
from .inputs import plan_project


def _run(plan: Plan, folder: Path, launch: Launch) -> bool:
    """Run with a progress bar or, given arguments for Snakemake, its output. True if all is done."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    console = Console(stderr=True)
    columns = TextColumn("{task.description:<10}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    hidden = bool(launch.extra) or not console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=hidden) as bar:
        task = bar.add_task("starting", total=len(plan.jobs))

        def show(waiting: list[str]) -> None:
            stage = plan.jobs[waiting[0]].rule if waiting else "done"
            bar.update(task, completed=len(plan.jobs) - len(waiting), description=stage)

        try:
            ran = run_plan(plan, folder, launch, show)
        except KeyboardInterrupt:
            raise SystemExit("Interrupted. Finished jobs are kept: the same command resumes.") from None
    if ran is not None:
        print(f"Ran {ran} of {len(plan.jobs)} jobs." if ran else "Nothing to do: the results are up to date.")
    return ran is not None


def run_analysis(config: Path, results: Path, launch: Launch) -> int:
    project, plan = plan_project(config)
    for warning in project.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if not _run(plan, results, launch):
        return 0
    from .results import print_results

    return print_results(results)


def run_verification(results: Path, launch: Launch | None) -> int:
    count, problems = verify_files(results)
    print(*problems or [f"All {count} recorded files match their checksums."], sep="\n")
    if launch and not problems:
        verdict, problems = verify_by_rerun(results, lambda plan, folder: _run(plan, folder, launch))
        print(*problems or [verdict], sep="\n")
    return 1 if problems else 0


def run_calibration(plan: Plan, results: Path, launch: Launch) -> int:
    if not _run(plan, results, launch):
        return 0
    verdicts = read_record(results, "run.json")["verdicts"]
    print(f"{'model':<21}{'parameter':<16}{'p':>8}{'adjusted':>10}  verdict")
    for row in verdicts:
        doubt = " ({not_converged} of {replicates} fits not converged)" if row["not_converged"] else ""
        print(
            ("{model:<21}{parameter:<16}{p_value:>8.4f}{adjusted_p_value:>10.4f}  {verdict}" + doubt).format(
                **row
            )
        )
    failed = dict.fromkeys(row["model"] for row in verdicts if row["verdict"] == "fail")
    print(f"Calibration failed for {', '.join(failed)}." if failed else "Every parameter passed.")
    print(f"Ranks, verdicts and histograms: {results}")
    return 1 if failed else 0

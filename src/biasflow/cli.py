"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import gc
import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from . import __version__, snakefile
from .bundle_paths import DEFAULT_CONFIG
from .errors import InputError, RunError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

Config = Annotated[Path, typer.Argument(help="The config, or the folder that `init` made.")]
Folder = Annotated[Path, typer.Argument(help="A results folder.", metavar="RESULTS")]
Results = Annotated[Path, typer.Option(help="The folder to write to.", metavar="DIR")]
Cores = Annotated[int | None, typer.Option(min=1, help="How many cores to use.  [default: all]", metavar="N")]
Profile = Annotated[str | None, typer.Option(help="slurm, or your own Snakemake profile.", metavar="NAME")]
Sheet = Annotated[str | None, typer.Option(help="A workbook's sheet, by name or number.")]
Design = Annotated[str | None, typer.Option(help="For rows without their own.")]
Columns = Annotated[
    list[str] | None, typer.Option(help="As under columns: in a config.", metavar="NAME=HEADER")
]
Use = Annotated[str | None, typer.Option(help="counts (the default) or reported, for a row that has both.")]
Measure = Annotated[str | None, typer.Option(help="For estimates that do not name theirs.")]


class Sampler(StrEnum):
    direct = "direct"
    stan = "stan"


class Backend(StrEnum):
    auto = "auto"
    cmdstan = "cmdstan"
    embedded = "embedded"


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"biasflow {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Quantitative bias analysis of many published 2×2 tables at once."""


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    studies: Annotated[Path | None, typer.Option(help="Your file of studies.", metavar="FILE")] = None,
    validation: Annotated[Path | None, typer.Option(help="Your validation studies.", metavar="FILE")] = None,
    sheet: Sheet = None,
    design: Design = None,
    column: Columns = None,
    use: Use = None,
    measure: Measure = None,
) -> None:
    """Write DIR/config/ for your own files or, with none, a working example to edit."""
    from .console.inputs import parse_columns
    from .console.setup import write_example, write_project

    options = {
        "sheet": sheet,
        "design": design,
        "columns": parse_columns(column),
        "use": use,
        "measure": measure,
    }
    if studies:
        write_project(folder, studies, validation, **options)
    elif validation or any(options.values()):
        raise InputError("These options describe your own files, so --studies FILE is needed too.")
    else:
        write_example(folder)


@app.command()
def tables(
    file: Path,
    sheet: Sheet = None,
    design: Design = None,
    column: Columns = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, . or ,")] = None,
    use: Use = None,
    measure: Measure = None,
) -> None:
    """Print a file of tables as it was understood, as CSV."""
    from .console.inputs import parse_columns, print_tables

    options = {"sheet": sheet, "design": design, "encoding": encoding, "decimal": decimal, "measure": measure}
    print_tables(file, columns=parse_columns(column), use=use, **options)


@app.command()
def check(config: Config = DEFAULT_CONFIG) -> None:
    """Validate the config and data, and say what would run."""
    from .console.inputs import check_project

    check_project(config)


@app.command(options_metavar="[OPTIONS] [-- SNAKEMAKE ARGS]")
def run(
    context: typer.Context,
    config: Config = DEFAULT_CONFIG,
    results: Results = Path("results"),
    cores: Cores = None,
    profile: Profile = None,
) -> None:
    """Run whatever is stale, then print the main results. Arguments after -- go to Snakemake."""
    from .console.running import Launch, run_analysis

    raise typer.Exit(run_analysis(config, results, Launch(cores, profile, context.obj or [])))


@app.command()
def verify(
    context: typer.Context,
    results: Folder,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Also recompute from the stored inputs, and compare.")
    ] = False,
    cores: Cores = None,
    profile: Profile = None,
) -> None:
    """Check every recorded file against its checksum."""
    from .console.running import Launch, run_verification

    raise typer.Exit(run_verification(results, Launch(cores, profile, context.obj or []) if rerun else None))


@app.command()
def plot(
    results: Folder,
    study: Annotated[
        list[str] | None, typer.Option(help="Draw this study's figures.", metavar="NAME")
    ] = None,
    forest: Annotated[bool, typer.Option("--forest", help="Draw every page of the forest plots.")] = False,
    formats: Annotated[
        list[str] | None, typer.Option("--format", help="svg, pdf or png.", metavar="FORMAT")
    ] = None,
) -> None:
    """Draw more figures from stored results. Options can be repeated."""
    from .pipeline.plotting import plot as draw

    files = draw(results, study or [], forest, formats or [])
    print("\n".join(map(str, files)) or "These results have nothing to draw.")


@app.command()
def calibrate(
    context: typer.Context,
    model: Annotated[
        list[str] | None, typer.Option(help="Only this model; can be repeated.", metavar="NAME")
    ] = None,
    replicates: Annotated[int, typer.Option(min=2, max=100_000, help="For each model.", metavar="N")] = 300,
    seed: Annotated[int, typer.Option(min=0, metavar="N")] = 1,
    sampler: Annotated[Sampler, typer.Option(help="For the corrected-OR models.")] = Sampler.direct,
    backend: Backend = Backend.auto,
    results: Results = Path("results/calibration"),
    cores: Cores = None,
    profile: Profile = None,
) -> None:
    """Simulation-based calibration of the Bayesian models.

    The models are beta_binomial, glmm, joint, the six corrected-OR models, and latent_class_none, _fixed and
    _random. The model `wrong` runs on request only, and must fail.
    """
    from .console.running import Launch, run_calibration
    from .pipeline.calibrating import plan_calibration

    plan = plan_calibration(model or [], replicates, seed, sampler.value, backend.value)
    raise typer.Exit(run_calibration(plan, results, Launch(cores, profile, context.obj or [])))


@app.command("snakefile")
def print_snakefile() -> None:
    """Print where the Snakefile is, for Snakemake's --snakefile or a module of your own workflow."""
    print(snakefile())


@app.command("install-cmdstan")
def install_cmdstan(
    version: Annotated[str | None, typer.Option(help="Such as 2.37.0.  [default: the latest]")] = None,
    cores: Cores = None,
) -> None:
    """Install CmdStan through CmdStanPy. It needs the internet and a C++ compiler."""
    from .stan.cmdstan import install

    print(f"Installed {install(version, cores or 1)}. Runs with backend: auto now use it.")


def main() -> None:
    gc.set_threshold(50_000)  # for quicker imports and planning
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # labels are Unicode, whatever the locale
            stream.reconfigure(
                encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    words = sys.argv[1:]
    split = words.index("--") if "--" in words and words[0] in ("run", "verify", "calibrate") else len(words)
    try:
        app(args=words[:split], obj=words[split + 1 :], prog_name="biasflow")
    except InputError as error:
        print(*(f"Error: {problem}" for problem in error.problems), sep="\n", file=sys.stderr)
        sys.exit(2)
    except (RunError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # or the exit would first search every object for garbage

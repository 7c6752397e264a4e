"""The commands. Each imports its machinery only when it runs, so that mistakes answer quickly."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wignerci import __version__
from wignerci.cli.exits import EXIT_CODES, reporting_failures

app = typer.Typer(
    help="Ground states of a few strongly interacting electrons in 1D wires and 2D quantum dots.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="A run spec in TOML.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Override a key. May be repeated."),
]
Threads = Annotated[int | None, typer.Option(min=1, max=1024, help="Default: every core.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class PlotKind(StrEnum):
    DENSITY = "density"
    PAIR_DENSITY = "pair-density"
    CONVERGENCE = "convergence"
    CLASSICAL = "classical"


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"wignerci {__version__}")
        raise typer.Exit


@app.callback()
def main(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    spec_path: SpecPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The result file. Default: the spec's name with .h5."),
    ] = None,
    overrides: Overrides = None,
    threads: Threads = None,
    restart: Annotated[bool, typer.Option("--restart", help="Overwrite the result file.")] = False,
    as_json: AsJson = False,
) -> None:
    """Solve a spec. If the result file holds the same problem, go on from there."""
    from wignerci.spec.reading import read_spec

    with reporting_failures(spec_path):
        spec = read_spec(spec_path, overrides or ())
        from wignerci.cli import reports, solving

        output = output or Path(spec_path.stem + ".h5")
        result = solving.run(spec, spec_path, output, threads, restart)
        reports.print_summary(result, output, as_json)
    raise typer.Exit(EXIT_CODES[result.summary.stop_reason])


@app.command()
def converge(
    spec_path: SpecPath,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A folder to keep each mesh's result in, and resume from."
        ),
    ] = None,
    overrides: Overrides = None,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Refine the mesh, and give the continuum energy with its error."""
    from wignerci.spec.reading import read_spec

    with reporting_failures(spec_path):
        spec = read_spec(spec_path, overrides or ())
        from wignerci.cli import continuum_report, solving

        continuum = solving.converge(spec, folder, threads)
        continuum_report.print_continuum(spec, continuum, as_json)
    raise typer.Exit(EXIT_CODES[continuum.stop_reason])


@app.command()
def plot(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULT...", help="Result files, or one spec.")
    ],
    kind: Annotated[
        PlotKind, typer.Option(case_sensitive=False, help="What to draw.")
    ] = PlotKind.DENSITY,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A .png, .pdf or .svg file. Default: RESULT-KIND.png."),
    ] = None,
    state: Annotated[int, typer.Option(min=0, help="Which state; 0 is the ground state.")] = 0,
    average: Annotated[
        bool, typer.Option("--average", help="Average over a degenerate level.")
    ] = False,
    overrides: Overrides = None,
) -> None:
    """Draw one or more results, finished or still running; or the potential of a spec."""
    if len(results) == 1 and results[0].suffix.lower() == ".toml":
        return _plot_potential(results[0], overrides or [], output)
    if overrides:
        raise typer.BadParameter("it changes a spec, and not a result.", param_hint="--set")
    from wignerci.plots.figures import save_plot
    from wignerci.plots.view import view_of
    from wignerci.results.hdf5 import read_result

    output = output or Path(f"{results[0].stem}-{kind}{f'-{state}' * bool(state)}.png")
    views = []
    for path in results:
        with reporting_failures(path):
            views.append(view_of(read_result(path), state, average))
    with reporting_failures(output):
        save_plot(views, kind, output)
    typer.echo(output)


def _plot_potential(spec_path: Path, overrides: list[str], output: Path | None) -> None:
    from wignerci.spec.reading import read_spec

    output = output or Path(f"{spec_path.stem}-potential.png")
    with reporting_failures(spec_path):
        spec = read_spec(spec_path, overrides)
        from wignerci.plots.figures import save_figure
        from wignerci.plots.potential import potential

        save_figure(lambda: potential(spec), output)
    typer.echo(output)


@app.command()
def show(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="A result file.")],
    as_json: AsJson = False,
) -> None:
    """Print the summary of a saved or still running calculation."""
    from wignerci.cli import reports
    from wignerci.results.hdf5 import read_result

    with reporting_failures(path):
        result = read_result(path)
    if not as_json:
        reports.print_problem(result.spec)
    reports.print_summary(result, path, as_json)


@app.command()
def check(spec_path: SpecPath, overrides: Overrides = None) -> None:
    """Validate a spec, and print its Hamiltonian, its size and its memory."""
    from wignerci.spec.reading import read_spec

    with reporting_failures(spec_path):
        spec = read_spec(spec_path, overrides or ())
        from wignerci.cli import solving

        solving.check(spec)


@app.command()
def init(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help="Its name. Default: wire-4.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The new spec. Default: EXAMPLE.toml.")
    ] = None,
) -> None:
    """Write a commented spec to start from."""
    from wignerci.spec.examples import DEFAULT_EXAMPLE, examples, write_example

    with reporting_failures(None):
        path = write_example(example or DEFAULT_EXAMPLE, output)
    typer.echo(f"Wrote {path}. Solve it with: wignerci run {path}")
    if example is None:
        typer.echo(f"The examples are {', '.join(examples())}.")


@app.command()
def classical(spec_path: SpecPath, overrides: Overrides = None, as_json: AsJson = False) -> None:
    """Find only the classical minimum: its energy, positions and shells."""
    from wignerci.spec.reading import read_spec

    with reporting_failures(spec_path):
        spec = read_spec(spec_path, overrides or ())
        from wignerci.classical.structure import shells
        from wignerci.cli import reports
        from wignerci.problem import classical_minimum

        minimisers = classical_minimum(spec)
    positions = minimisers.positions[0]
    reports.print_classical(spec, minimisers.energy, positions.tolist(), shells(positions), as_json)

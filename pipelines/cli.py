"""The `ecgsift` command."""

from typing import Annotated

import typer

import ecgsift
from pipelines import evaluate
from pipelines.console import new_app, run, say
from pipelines.detect import detect
from pipelines.fetch import fetch
from pipelines.promote import promote
from pipelines.review import review
from pipelines.score import score
from pipelines.simulate import simulate
from pipelines.train import train

app = new_app(ecgsift.__doc__)
app.command(short_help="Write a simulated recording to try the other commands on.")(simulate)
app.command(short_help="Find rhythms, label beats and windows, and write a report.")(score)
app.command(short_help="Look through a recording in the browser, and correct it.")(review)
app.command(short_help="Train and compare the classifiers, and register the best.")(train)
app.command(short_help="Choose the champion, or go back to an earlier one.")(promote)
app.command(short_help="Find beats, and measure their waves and intervals.")(detect)
app.command(short_help="Gather the records behind the published figures.")(fetch)
app.add_typer(evaluate.app, name="evaluate")


def _print_version(asked: bool) -> None:
    if asked:
        say(f"ecgsift {ecgsift.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    run(app)


if __name__ == "__main__":
    main()

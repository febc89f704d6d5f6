"""What the commands share: how they run, how they print, and their common options.

Results go to stdout, and warnings, errors and progress to stderr. All of it is plain text, never markup.
"""

import logging
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from ecgsift.errors import EcgsiftError, UsageError
from ecgsift.process import tune_process

if TYPE_CHECKING:
    import pandas as pd

RESULTS = Path("results")

Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use. Default: all.")]
Out = Annotated[Path, typer.Option(metavar="DIR", file_okay=False, help="Folder for the results.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://HOST:8786.")
]
Fs = Annotated[float | None, typer.Option(metavar="HZ", help="Sampling rate, for files that do not state one.")]
Lead = Annotated[
    str | None, typer.Option(metavar="NAME", help="Lead or column to analyse. Default: lead II, else the first ECG.")
]
Units = Annotated[str | None, typer.Option(metavar="U", help="V, mV or uV, for files that do not state their units.")]


def new_app(description: str | None = None) -> typer.Typer:
    """Return a Typer app with plain help and errors, which print faster than rich ones and survive a pipe."""
    return typer.Typer(
        help=description,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )


def run(command: typer.Typer | Callable[..., Any], args: Sequence[str] | None = None) -> NoReturn:
    """Run an app or a command function and exit: 0 done, 1 input failed, 2 wrong usage, 130 interrupted."""
    if args is None:
        tune_process()
    if isinstance(command, typer.Typer):
        app = command
    else:
        app = new_app()
        app.command()(command)
    logger, handler = logging.getLogger("ecgsift"), _WarningHandler(logging.WARNING)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            app(args)
    except EcgsiftError as error:
        print_error(str(error))
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except SystemExit as stop:
        if stop.code == 130:
            note("Interrupted. Finished work is kept: run the same command to go on.")
        raise
    finally:
        logger.removeHandler(handler)
    sys.exit(0)


def say(text: str = "") -> None:
    """Print a result."""
    typer.echo(_printable(text, sys.stdout.encoding))


def note(text: str, color: str | None = None) -> None:
    """Print a remark on stderr."""
    typer.secho(_printable(text, sys.stderr.encoding), err=True, fg=color)


def note_compiling() -> None:
    """Explain the first run's wait to a person who is watching."""
    if sys.stderr.isatty():
        print("Compiling for this processor. This happens only once.", file=sys.stderr)  # above a progress bar


def warn(text: str) -> None:
    note(f"Warning: {text}", "yellow")


def print_error(text: str) -> None:
    note(f"Error: {text}", "red")


def print_table(table: "pd.DataFrame", title: str | None = None, digits: int = 3) -> None:
    """Print a table with one line per row and nothing cut off. A named or text index is its first column."""
    import pandas as pd

    if any(table.index.names) or not pd.api.types.is_integer_dtype(table.index):
        table = table.reset_index(names=[name or "" for name in table.index.names], allow_duplicates=True)
    columns = []
    for name, values in table.items():
        cells = [str(name), *("" if pd.isna(value) is True else _format_cell(value, digits) for value in values)]
        cells = [_printable(" ".join(cell.splitlines()), sys.stdout.encoding) for cell in cells]
        width = max(map(len, cells))
        numeric = pd.api.types.is_numeric_dtype(values.infer_objects())
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    header, *rows = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True)) if columns else [""]
    if title:
        typer.secho(f"\n{_printable(title, sys.stdout.encoding)}", bold=True)
    typer.secho(header, underline=True)
    for row in rows:
        typer.echo(row)


def _format_cell(value: Any, digits: int) -> str:
    return f"{value:.{digits}f}" if isinstance(value, float) else str(value)


def _printable(text: str, encoding: str | None) -> str:
    """Escape what a file's name could do to a terminal, and what the stream cannot encode."""
    text = "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)
    return text.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


class _WarningHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())

"""Look through a recording in the browser, and correct its labels."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from pipelines.batch import AllowTruncated, ForceFs
from pipelines.console import RESULTS, Fs, Lead, Out, Units, note, note_compiling, run, say, warn


def review(
    path: Annotated[Path, typer.Argument(metavar="PATH", readable=False, help="One recording.")],
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", show_default=False, help="Local port. Default: any free one.")
    ] = 0,
    model: Annotated[str | None, typer.Option(metavar="URI|PATH", help="As for score.")] = None,
    fs: Fs = None,
    lead: Lead = None,
    units: Units = None,
    out: Out = RESULTS / "review",
    force_fs: ForceFs = None,
    allow_truncated: AllowTruncated = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Open a local page on which to look through a recording, answer questions about its beats and correct it.

    Each edit is saved at once in DIR/<name>/, and the same command resumes. An export puts the report and the tables
    there, and a WFDB record for `train --dataset` in DIR/dataset/.
    """
    from ecgsift.batch import ReadOptions
    from ecgsift.jit import before_compiling
    from ecgsift.review.server import ReviewServer
    from ecgsift.review.session import open_review
    from ecgsift.scoring import resolve_model
    from ecgsift.views.words import plural

    options = ReadOptions(fs, lead, units, force_fs, allow_truncated)
    with ExitStack() as stack:
        server, chosen = stack.enter_context(ReviewServer(port)), resolve_model(model)
        note(f"Scoring {path} with the model {chosen.name}.")
        with _ticking("The page opens when that is done."), before_compiling(note_compiling):
            opened = stack.enter_context(open_review(path, chosen, out, options))
        for warning in (*opened.now.result.summary["warnings"], *opened.warnings):
            warn(warning)
        if count := len(opened.now.history.done):
            say(f"Resuming after {plural(count, 'edit')}.")
        with suppress(KeyboardInterrupt):
            say(f"Edits are saved in {opened.folder}. Open this address, and press Ctrl+C here when you are done:")
            say(f"\n  {server.url}\n")
            if not no_browser:
                _open_browser(server.url)
            server.serve(opened)
        say(f"\nStopped with {plural(len(opened.now.history.done), 'edit')} saved. The same command resumes.")


@contextmanager
def _ticking(text: str) -> Iterator[None]:
    """Show a running clock on a terminal, since a day of ECG takes a while."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    with Progress(
        SpinnerColumn("line"), TimeElapsedColumn(), text, console=Console(stderr=True), transient=True
    ) as bar:
        bar.add_task(text, total=None)
        yield


def _open_browser(url: str) -> None:
    """Without a display there is at most a text browser, which would take over the terminal."""
    import threading
    import webbrowser

    has_display = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_display and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()  # some browsers never return


if __name__ == "__main__":
    run(review)

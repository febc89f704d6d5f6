"""`python -m pipelines.fetch`: gather exactly the records behind the published figures."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pipelines import console

PUBLISHED = Path("data/published")


def fetch(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Data sets, such as mitdb. Default: all fourteen.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", file_okay=False, help="Folder for the data sets.")] = PUBLISHED,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="State the sizes, and fetch nothing.")] = False,
) -> None:
    """Gather exactly the records behind the published figures. Those in ECGSIFT_DATA are copied, others downloaded."""
    import pandas as pd

    from ecgsift.datasets.published import fetch_list, plan_fetch
    from ecgsift.datasets.record_lists import SIZES
    from ecgsift.errors import InputError
    from ecgsift.io.writers import check_writable

    plans = [plan_fetch(name, out) for name in dict.fromkeys(names or SIZES)]
    table = pd.DataFrame(
        [(p.name, len(p.records), len(p.absent), p.download_mb, SIZES[p.name].disk_mb) for p in plans],
        columns=["data set", "records", "to download", "download, MB", "on disk, MB"],
    ).set_index("data set")
    table.loc["all"] = table.sum()
    console.print_table(table, f"The published records, in {out} (sizes are approximate)")
    if dry_run:
        return

    check_writable(out)
    failed = []
    for plan in plans:
        try:
            fetch_list(plan)
        except InputError as error:
            console.print_error(str(error))
            failed.append(plan.name)
    if failed:
        raise InputError(f"{out} still lacks {', '.join(failed)}. Run this again: what has arrived is kept.")
    console.say(f"\nTo use these records alone, run:\n  export ECGSIFT_DATA={shlex.quote(str(out.absolute()))}")


if __name__ == "__main__":
    console.run(fetch)

"""Write a simulated recording, for a user who has none at hand."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from pipelines.console import run, say

_CONTENTS = {
    "mixed": "sinus rhythm with premature ventricular beats, and an episode of atrial fibrillation",
    "normal": "sinus rhythm",
    "LBBB": "a left bundle branch block",
    "RBBB": "a right bundle branch block",
    "PVC": "sinus rhythm with premature ventricular beats",
    "APB": "sinus rhythm with premature atrial beats",
    "paced": "a paced rhythm",
    "AF": "atrial fibrillation",
}


def simulate(
    path: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="The CSV file to write.")],
    kind: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(_CONTENTS)}.")] = "mixed",
    seconds: Annotated[int, typer.Option(min=10, max=3600, metavar="N", help="Length of the recording.")] = 180,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Each number gives another patient.")] = 0,
) -> None:
    """Write a simulated ECG of leads II and V1, to try the other commands on. It never replaces a file.

    By default it has sinus rhythm with premature ventricular beats, and an episode of atrial fibrillation.
    """
    from ecgsift.datasets.example import simulate_example, write_example

    write_example(simulate_example(kind, seconds, seed), path)
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    say(f"{path} holds a SIMULATED ECG of {seconds} s: {_CONTENTS[kind]}.")
    say("It is cleaner than a real one, and says nothing about accuracy on real ones. To score it, run:")
    say(f"  {join(['ecgsift', 'score', str(path)])}")


if __name__ == "__main__":
    run(simulate)

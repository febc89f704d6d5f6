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
# These fill the middle third of a sinus rhythm.
_EPISODES = {
    "flutter": "atrial flutter",
    "SVT": "supraventricular tachycardia",
    "bigeminy": "ventricular bigeminy",
    "trigeminy": "ventricular trigeminy",
    "VT": "ventricular tachycardia",
    "VF": "ventricular fibrillation",
    "asystole": "asystole",
    "Wenckebach": "Wenckebach block",
    "second_degree": "second-degree block with a steady PR interval",
    "complete": "complete heart block",
    "junctional": "junctional rhythm",
    "ectopic_atrial": "ectopic atrial rhythm",
    "idioventricular": "accelerated idioventricular rhythm",
}
_CONTENTS |= {kind: f"sinus rhythm with an episode of {words}" for kind, words in _EPISODES.items()}


def simulate(
    path: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="The CSV file to write.")],
    kind: Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(_CONTENTS)}.")] = "mixed",
    seconds: Annotated[int, typer.Option(min=10, max=3600, metavar="N", help="Length of the recording.")] = 180,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Each number gives another patient.")] = 0,
) -> None:
    """Write a simulated ECG of leads II and V1, to try the other commands on. It never replaces a file.

    By default it has sinus rhythm with premature ventricular beats, and an episode of atrial fibrillation.
    """
    from ecgsift.datasets.example import FS, simulate_example, write_example
    from ecgsift.errors import unknown
    from ecgsift.simulation.examples import simulate_rhythms

    if kind not in _CONTENTS:
        raise unknown("kind of ECG", kind, _CONTENTS)
    if kind in _EPISODES:
        record, _ = simulate_rhythms([(part, seconds / 3) for part in ("sinus", kind, "sinus")], FS, seed)
    else:
        record = simulate_example(kind, seconds, seed)
    write_example(record, path)
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    say(f"{path} holds a SIMULATED ECG of {seconds} s: {_CONTENTS[kind]}.")
    say("It is cleaner than a real one, and says nothing about accuracy on real ones. To score it, run:")
    say(f"  {join(['ecgsift', 'score', str(path)])}")


if __name__ == "__main__":
    run(simulate)

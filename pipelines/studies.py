"""What the commands of `evaluate` share: finding their data, failing before the work, and reporting after it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from pipelines import console

if TYPE_CHECKING:
    import pandas as pd

    from ecgsift.datasets.dataset import Dataset
    from ecgsift.parallel import Workers
    from ecgsift.studies.study import Study
    from ecgsift.tracking import Tracker

TestSets = Annotated[list[str] | None, typer.Option(metavar="NAME|DIR", help="A data set to test on; repeat for more.")]


class Bench(NamedTuple):
    """Where a study runs, and where its results go."""

    workers: "Workers"
    tracker: "Tracker"
    out: Path

    def write(self, contents: Mapping[str, "pd.DataFrame | bytes"]) -> dict[str, Path]:
        """Write tables and pictures under their names, and return their paths."""
        from ecgsift.io.writers import write_bytes, write_csv

        for name, content in contents.items():
            if isinstance(content, bytes):
                write_bytes(self.out / name, content)
            else:
                write_csv(self.out / name, content)
        return {name: self.out / name for name in contents}

    def report(
        self, name: str, study: "Study", datasets: Sequence["Dataset"], params: Mapping[str, Any] | None = None
    ) -> None:
        """Print a study's tables, write its files, and log it as the run `name`."""
        from ecgsift.tracking import Run

        for title, table in study.tables.values():
            console.print_table(table, title)
        tags = {"simulated": str(datasets[0].simulated).lower()}
        if study.cautions:
            tags["cautions"] = " ".join(study.cautions)
            console.say(f"\n{tags['cautions']}")
        files = self.write({file: table.round(4) for file, (_, table) in study.tables.items()} | study.files)
        params = {"datasets": ",".join(dataset.name for dataset in datasets), **(params or {})}
        self.tracker.log(Run(name, params, study.metrics, tags, files))
        console.say(f"\nWrote {len(files)} files to {self.out}. See the run with: {self.tracker.ui_command()}")


@contextmanager
def open_bench(jobs: int | None, out: Path, experiment: str = "ecgsift-studies") -> Iterator[Bench]:
    """Yield a bench, once it is known that `out` and the MLflow experiment can be written."""
    from ecgsift.io.writers import check_writable
    from ecgsift.parallel import Workers
    from ecgsift.tracking import Tracker

    check_writable(out)
    tracker = Tracker(experiment)
    with Workers(jobs, progress=True) as workers:
        yield Bench(workers, tracker, out)


def load_test_sets(names: Sequence[str] | None, usual: Sequence[str]) -> list["Dataset"]:
    """Return the named data sets, or else those of the `usual` ones that are on this machine."""
    from ecgsift.datasets.needs import load_with_signals
    from ecgsift.training.data_choice import find_usual_data

    return [load_with_signals(name) for name in dict.fromkeys(names)] if names else find_usual_data(usual)

"""One fit of the rhythm network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ecgsift.cache import cached, digest_arrays, digest_json
from ecgsift.config import Config
from ecgsift.datasets.dataset import Dataset, Entry
from ecgsift.models.network import Network
from ecgsift.parallel import Workers
from ecgsift.tasks.rhythm import NETWORK_OUTPUTS
from ecgsift.training.records import digest_record, start_reference
from ecgsift.training.rhythm_network.batches import BATCH_S, LONG_RECORD_S, Batches
from ecgsift.training.rhythm_network.composer import (
    collect_templates,
    compose_strip,
    imitate_loose_lead,
    imitate_other_signal,
)
from ecgsift.training.rhythm_network.leads import LabelledLeads, has_rhythm_labels, load_leads
from ecgsift.training.rhythm_network.scores import Score, load_scores, make_up_score
from ecgsift.training.torch_extra import require_torch

NETWORK_PARTS = ("rhythm", "category")  # of a model, which are both this one network
_MADE_UP_PER_STEP = 0.3
_OTHER_SIGNALS_PER_STEP = 0.02
_LOOSE_LEADS_PER_STEP = 0.1
# There are thousands of handheld recordings, and they all show one lead. Only this share give their beats.
_HANDHELD_DONOR_SHARE = 0.15
# More passes than this over a small data set would only teach its patients by heart.
_MOST_PASSES = 150
_FEWEST_STEPS = 200


@dataclass(frozen=True, eq=False)
class NetworkJob:
    """The records under their files' digests, and `scores` from records that have only annotations."""

    by_digest: Mapping[str, LabelledLeads]
    scores: Sequence[Score]
    most_steps: int
    seed: int

    @property
    def records(self) -> list[LabelledLeads]:
        """In an order that does not depend on how they were listed."""
        return [self.by_digest[digest] for digest in sorted(self.by_digest)]

    @cached_property
    def digest(self) -> str:
        labels = [[record.category, digest_arrays([record.possible])] for record in self.records]
        scores = digest_arrays(np.asarray(field) for score in self.scores for field in score)
        return digest_json([sorted(self.by_digest), labels, scores, self.most_steps, self.seed])

    @property
    def size(self) -> int:
        return sum(record.leads.size for record in self.records)

    def run(self) -> Network:
        return Network(NETWORK_OUTPUTS, cached("networks", self.digest, self._train))

    def _train(self) -> bytes:
        from ecgsift.training.rhythm_network.network import train_rhythm_network

        seconds = sum(record.duration_s for record in self.records)
        steps = min(self.most_steps, max(round(_MOST_PASSES * seconds / BATCH_S), _FEWEST_STEPS))
        return train_rhythm_network(Batches(self.records, self._compose(steps), self.seed), steps, self.seed)

    def _compose(self, steps: int) -> list[LabelledLeads]:
        """Return the strips that are no recordings, as many as `steps` batches need."""
        rng = np.random.default_rng(self.seed)
        donors = [
            record
            for record in self.records
            if record.duration_s > LONG_RECORD_S or len(record.leads) > 1 or rng.random() < _HANDHELD_DONOR_SHARE
        ]
        templates = collect_templates(donors, rng)
        composed = [imitate_other_signal(rng) for _ in range(round(_OTHER_SIGNALS_PER_STEP * steps))]
        composed += [imitate_loose_lead(rng) for _ in range(round(_LOOSE_LEADS_PER_STEP * steps))]
        if templates.sinus:
            scores = [*self.scores[:steps], *(make_up_score(rng) for _ in range(round(_MADE_UP_PER_STEP * steps)))]
            composed += [compose_strip(score, templates, rng) for score in scores]
        return composed


def plan_network(datasets: Sequence[Dataset], config: Config, workers: Workers) -> NetworkJob:
    """Return the job for every labelled record of these data sets, without the features that a `Corpus` computes."""
    require_torch("rhythm")
    by_digest: dict[str, LabelledLeads] = {}
    scores: list[Score] = []
    for dataset in datasets:
        if dataset.has_signals:
            load = partial(_load, labels_windows=dataset.labels_windows, labels_beats=dataset.labels_beats)
            entries = filter(has_rhythm_labels, dataset.entries)
            by_digest.update(workers.map(load, entries, f"Rhythms of {dataset.name}"))
        else:
            scores += load_scores(dataset, workers)
    return NetworkJob(by_digest, scores, config.models.network_steps, config.training.seed)


def _load(entry: Entry, labels_windows: bool, labels_beats: bool) -> tuple[str, LabelledLeads]:
    digest = digest_record(entry)
    return digest, load_leads(entry, start_reference(entry, labels_windows, labels_beats), digest)

"""The rhythm network: a rhythm for each step, and evidence on the recording's category. This needs PyTorch."""

import numpy as np
import torch
from torch import Tensor

from ecgsift.arrays import Floats
from ecgsift.labels import CATEGORIES
from ecgsift.tasks.rhythm_truth import LEARNT_RHYTHMS
from ecgsift.training.networks import Shape, train_network
from ecgsift.training.rhythm_network.batches import Batch, Batches

SHAPE = Shape(3, len(LEARNT_RHYTHMS) + len(CATEGORIES), fine_width=48, width=64, dilations=(1, 2, 4, 8, 16, 1, 2, 4))
# The databases draw the border within each pair differently, so a mistake there counts for less.
_PAIRS = (("sinus", "SVT"), ("AF", "flutter"), ("VT", "VF"))
_SAME_PAIR = np.array([[any({a, b} <= set(pair) for pair in _PAIRS) for b in LEARNT_RHYTHMS] for a in LEARNT_RHYTHMS])
_WITHIN_PAIR_WEIGHT = 0.3
_RHYTHM_WEIGHT = 1.5  # against the category
_VENTRICULAR_WEIGHT = 2.0  # a miss is worse than a false alarm, and short runs are few steps


def train_rhythm_network(batches: Batches, steps: int, seed: int) -> bytes:
    """Return the ONNX graph after `steps` batches."""

    def draw_batch() -> tuple[Floats, Batch]:
        batch = batches.draw()
        return batch.inputs, batch

    return train_network(SHAPE, draw_batch, _loss, steps, seed)


def _loss(scores: Tensor, batch: Batch) -> Tensor:
    rhythms, evidence = scores.split([len(LEARNT_RHYTHMS), len(CATEGORIES)], dim=1)
    logs = rhythms.log_softmax(dim=1)

    is_ventricular = ~batch.possible[:, ~np.isin(LEARNT_RHYTHMS, _PAIRS[-1])].any(axis=1)
    weights = torch.from_numpy(np.where(is_ventricular, _VENTRICULAR_WEIGHT, 1).astype(np.float32))

    def surprise(possible: np.ndarray) -> Tensor:
        """Of the rhythm being any of those that are possible."""
        return -(weights * logs.masked_fill(torch.from_numpy(~possible), -1e4).logsumexp(dim=1)).mean()

    in_pair = _SAME_PAIR @ batch.possible
    rhythm_loss = _WITHIN_PAIR_WEIGHT * surprise(batch.possible) + (1 - _WITHIN_PAIR_WEIGHT) * surprise(in_pair)
    # As in `tasks.category`: one odd moment can decide a recording's category.
    pooled = evidence.masked_fill(torch.from_numpy(~batch.is_real)[:, None], -1e4).logsumexp(dim=2)
    category_loss = torch.nn.functional.cross_entropy(
        pooled, torch.from_numpy(batch.categories), ignore_index=-1, reduction="sum", label_smoothing=0.03
    )
    return _RHYTHM_WEIGHT * rhythm_loss + category_loss / len(pooled)

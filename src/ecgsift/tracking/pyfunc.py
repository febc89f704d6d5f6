"""The served model, from raw signal and rate to labels and rhythms. MLflow stores this file as code, not a pickle.

A request has one row per recording: ``signal`` in mV, ``fs`` in Hz, and optionally ``v1`` and the name of the ``lead``.
MLflow wants ``v1`` in every row or in none, so an empty one stands for a recording without it.
"""

from typing import Any

import numpy as np
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.models import ModelSignature, set_model
from mlflow.pyfunc import PythonModel
from mlflow.types import ColSpec, DataType, Schema
from mlflow.types.schema import Array

import ecgsift
from ecgsift.arrays import as_signal
from ecgsift.errors import EcgsiftError, InputError
from ecgsift.io.record import Record

SIGNATURE = ModelSignature(
    Schema(
        [
            ColSpec(Array(DataType.double), "signal"),
            ColSpec("double", "fs"),
            ColSpec(Array(DataType.double), "v1", required=False),
            ColSpec("string", "lead", required=False),
        ]
    ),
    Schema(
        [
            ColSpec("long", "recording"),
            ColSpec("double", "start_s"),
            ColSpec("double", "end_s"),
            ColSpec("string", "label"),
            ColSpec("double", "confidence", required=False),
            ColSpec("string", "flags"),
            ColSpec("string", "reason"),
            ColSpec("string", "rhythm"),
            ColSpec("string", "category"),
            ColSpec("string", "headline"),
            ColSpec("string", "kind"),
        ]
    ),
)


class WindowLabeller(PythonModel):
    def load_context(self, context: Any) -> None:
        from ecgsift.models.storage import load_model

        self.model = load_model(context.artifacts["model"])

    def predict(self, context: Any, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        try:
            rows = model_input.to_dict("records")
            if not rows:
                raise InputError("The request has no recording. Send one row with `signal` and `fs`.")
            results = [ecgsift.score(_as_record(row, number), self.model) for number, row in enumerate(rows)]
        except EcgsiftError as error:
            raise MlflowException.invalid_parameter_value(str(error)) from None
        tables = [
            result.windows.assign(recording=number, **{key: result.summary[key] for key in ("category", "headline")})
            for number, result in enumerate(results)
        ]
        windows = pd.concat(tables, ignore_index=True)
        own = [column for task in self.model.own_columns for column in (task, f"{task}_confidence")]
        *earlier, kind = SIGNATURE.outputs.input_names()  # a released column keeps its place
        windows = windows[[*earlier, *(column for column in own if column in windows), kind]]
        return windows.replace({np.nan: None})  # NaN is not JSON


def _as_record(row: dict[Any, Any], number: int) -> Record:
    name = f"recording {number}"
    signals = [as_signal(row["signal"])]
    leads = [row["lead"] if isinstance(row.get("lead"), str) else "ECG"]
    if len(row.get("v1", ())):
        signals.append(as_signal(row["v1"]))
        leads.append("V1")
        if len(signals[0]) != len(signals[1]):
            raise InputError(
                f"{name}: `signal` has {len(signals[0])} samples and `v1` {len(signals[1])}. Send both whole."
            )
    return Record(np.column_stack(signals), row["fs"], tuple(leads), name)


set_model(WindowLabeller())

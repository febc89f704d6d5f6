"""A recording that is analysed once, and then gives a `Result` for any list of edits."""

from collections.abc import Sequence

import pandas as pd

from ecgsift.alternans import list_alternans_warnings, summarize_alternans, tabulate_alternans
from ecgsift.analysis import analyse_recording
from ecgsift.arrays import Ints
from ecgsift.corrections.corrector import Corrector
from ecgsift.corrections.edits import Edit
from ecgsift.io.leads import pick_lead
from ecgsift.io.record import Source
from ecgsift.labels import UNCLEAR
from ecgsift.models.model import Model
from ecgsift.result import Result
from ecgsift.summary import summarize
from ecgsift.timeline import Timeline
from ecgsift.views.cautions import list_warnings
from ecgsift.views.columns import columns_of
from ecgsift.views.coverage import summarize_leads
from ecgsift.views.hrv import SegmentMemory, tabulate_hrv
from ecgsift.views.measurements import tabulate_amplitudes


class Assessment:
    """What a model finds in a recording. Making one takes as long as `ecgsift.score`, whose arguments it has.

    Examples
    --------
    >>> from ecgsift.corrections.edits import LabelSpan
    >>> from ecgsift.datasets.simulate import simulate_ecg
    >>> from ecgsift.scoring import resolve_model
    >>> assessment = Assessment(simulate_ecg("normal", duration_s=40).record, resolve_model("pretrained"))
    >>> assessment.result([LabelSpan(10, 30, "AF")]).episodes["rhythm"].tolist()
    ['sinus', 'AF', 'sinus']
    """

    def __init__(self, source: Source, model: Model, lead: str | None = None, alternans: bool = False) -> None:
        self.source, self.model, self.alternans = source, model, alternans
        self._analysis = analyse_recording(source, pick_lead(source, lead), model, is_forced=lead is not None)
        self._corrector = Corrector(self._analysis.timeline, self._analysis.descriptors)
        self._hrv_memory: SegmentMemory = {}

    @property
    def timeline(self) -> Timeline:
        """The tracks as the tasks wrote them."""
        return self._analysis.timeline

    @property
    def beats(self) -> pd.DataFrame:
        """`Result.beats` without any edit and without ``label_source``: a row for each detected beat."""
        return self._corrector.uncorrected.beats

    @property
    def questions(self) -> pd.DataFrame:
        """`Result.questions` without any edit."""
        return self._corrector.questions

    @property
    def families(self) -> pd.DataFrame:
        """``family``, the ``sample``, ``time_s`` and ``label`` of its most typical beat, and its count of ``beats``."""
        return self._corrector.families

    @property
    def family_of_beat(self) -> Ints:
        """The family of each row of `beats`, or -1 where the signal is too poor to compare the beat with others."""
        return self._corrector.family_of_beat

    def result(self, edits: Sequence[Edit] = ()) -> Result:
        """Return the result under these edits. It depends on no earlier call, so to undo is to leave out the last.

        An edit that fits no beat or time of the recording raises an `InputError`.
        """
        source, model, analysis = self.source, self.model, self._analysis
        (timeline, beats, windows, episodes), questions, counts = self._corrector.apply(edits)
        main_lead, *others = (source.leads[channel] for channel in analysis.channels)
        of_beats, of_windows = columns_of(beats), columns_of(windows)
        hrv = tabulate_hrv(timeline, of_beats, self._hrv_memory)
        summary = summarize(of_beats, of_windows, timeline, hrv) | {
            "fs": source.fs,
            "lead": main_lead,
            "second_lead": others[0] if others else None,
            "duration_s": round(source.n_samples / source.fs, 3),
            "model": model.name,
            "model_info": model.info,
            "included_tasks": analysis.included_tasks,
            "corrections": counts,
            "lead_quality": summarize_leads(timeline),
        }
        labeller = analysis.labeller.info | {"classes": analysis.labeller.classes}
        # Only a classifier that can call a lead unclear also weighs the two sides of a block over the recording.
        is_weighed = "conduction" in timeline.tracks and UNCLEAR in timeline.tracks["conduction"].classes
        conduction = timeline.tracks["conduction_labels"] if is_weighed else None
        warnings = list_warnings(summary, labeller, analysis.reversed_share, conduction)
        series = tabulate_alternans(source, analysis.channels[0], timeline, beats) if self.alternans else None
        if series is not None:
            summary["alternans"] = summarize_alternans(series)
            warnings += list_alternans_warnings(series, source)
        summary["warnings"] = [*source.warnings, *warnings, *model.warnings]
        amplitudes = tabulate_amplitudes(timeline, of_windows, source.name, source.leads)
        tables = episodes, pd.DataFrame(hrv), series, questions, pd.DataFrame(amplitudes)
        return Result(source.name, beats, windows, summary, timeline, *tables)

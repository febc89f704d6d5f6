"""The HTML report: one file with inline SVG, and no script or outside resource."""

from functools import cache

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from ecgsift.features.measurements import AMPLITUDES
from ecgsift.io.leads import pick_lead
from ecgsift.io.record import Record, Source
from ecgsift.labels import SURE
from ecgsift.preprocess.readability import FAULTS, FIBRILLATION
from ecgsift.report import charts, findings
from ecgsift.report.drawing import as_svg
from ecgsift.report.examples import STRIP_S, Example, choose_examples, choose_headline_example, cover_recording
from ecgsift.report.intervals import draw_interval_trends, draw_marked_beat
from ecgsift.report.modes import draw_modes
from ecgsift.report.sheet import SHEET_S, draw_sheet
from ecgsift.report.traces import AT_ONCE_S, AVERAGED_BEATS, Panel, draw_average_beats, draw_strip, read_lead
from ecgsift.result import Result
from ecgsift.views.cautions import list_signal_warnings
from ecgsift.views.columns import columns_of
from ecgsift.views.episodes import get_kinds
from ecgsift.views.intervals import LONG_PR_MS, LONG_QTC_MS, WIDE_QRS_MS
from ecgsift.views.words import precise_duration


def render_report(result: Result, source: Source) -> str:
    """Return the report of a scored recording as one HTML page.

    Parameters
    ----------
    result
        What `ecgsift.score` gave for `source`.
    source
        The recording. Only the few minutes of it that the page draws are read.
    """
    summary = result.summary
    whole, channel = source, pick_lead(source, summary["lead"])
    main = channel
    if source.n_samples <= AT_ONCE_S * source.fs:
        lead = read_lead(source, channel, 0, source.n_samples)
        source, channel = Record(lead, source.fs, calibrated=source.calibrated), 0
    among_findings = set(list_signal_warnings(summary))
    unreadable = result.timeline.tracks["quality"].spans_of(set(FAULTS) - {FIBRILLATION}) if result.timeline else None
    beats, examples = columns_of(result.beats), choose_examples(result)
    first = choose_headline_example(summary, examples)

    read_from = result.timeline.tracks.get("lead") if result.timeline else None

    def strip(example: Example) -> Panel:
        """Draw the lead that was read at that time."""
        own = main if read_from is None else int(read_from.at(np.array([example.start_s + STRIP_S / 2])).argmax())
        if own == main:
            return draw_strip(example, beats, source, channel, unreadable)
        panel = draw_strip(example, beats, whole, own, unreadable)
        return panel._replace(note=f"lead {whole.leads[own]} · {panel.note}")

    return _template().render(
        name=result.name,
        sheet=draw_sheet(whole, main, beats, first.start_s if first else 0),
        summary=summary,
        kinds=get_kinds(summary),
        model=summary.get("model_info") or {},
        findings=findings.list_findings(summary),
        warnings=[text for text in summary.get("warnings", ()) if text not in among_findings],
        timeline=charts.draw_timeline(result),
        trend=charts.draw_trend(result),
        by_beat=summary["duration_s"] <= charts.BEAT_BY_BEAT_S,
        joined=len(result.windows) > charts.MAX_COLUMNS,
        poincare=charts.draw_poincare(beats),
        averages=draw_average_beats(beats, source, channel),
        marked_beat=draw_marked_beat(result, source, channel),
        leads=summary.get("lead_quality", {}),
        amplitudes=_list_amplitudes(result),
        interval_trends=draw_interval_trends(result),
        strips=[strip(example) for example in examples if example != first],
        first_strip=first and strip(first),
        whole=list(map(strip, cover_recording(result))),
        modes=draw_modes(result, source, channel),
        calibrated=source.calibrated,
    )


def _list_amplitudes(result: Result) -> dict[str, list[float | None]]:
    if result.amplitudes is None:
        return {}
    table = columns_of(result.amplitudes)
    values = np.array([table[name] for name in AMPLITUDES]).T.round(2) + 0.0
    return {lead: [None if np.isnan(mv) else mv for mv in row] for lead, row in zip(table["lead"], values, strict=True)}


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("ecgsift.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clock": findings.clock,
        "length": precise_duration,
        "duration": findings.duration,
        "percent": findings.percent,
        "grouped": "{:,}".format,
    }
    constants = {
        "as_svg": as_svg,
        "notice": findings.NOTICE,
        "titles": findings.TITLES,
        "beat_titles": findings.BEAT_TITLES,
        "sure": SURE,
        "sheet_s": SHEET_S,
        "averaged_beats": AVERAGED_BEATS,
        "limits": {"pr": LONG_PR_MS, "qrs": WIDE_QRS_MS, "qtc": LONG_QTC_MS},
    }
    return environment.get_template("report.html", globals=constants)

"""The HTML report."""

from html import escape

from ecgsift.io.record import Source
from ecgsift.result import Result


def render_report(result: Result, source: Source) -> str:
    """Return the report of a scored recording as one HTML page."""
    return f"<!doctype html><title>{escape(result.name)}</title><p>{escape(result.summary['label_with_flags'])}</p>"

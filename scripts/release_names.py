"""The names that each release offered, for record_release.py."""

import ast
from collections.abc import Iterator
from pathlib import Path

# What the README, docs/ and the notebooks name, beside the `__all__` lists.
NAMES = {
    "ecgsift": "Config.flattened Config.from_file Config.updated Record.read",
    "ecgsift.config": "Detector",
    "ecgsift.datasets.catalog": "DATABASES find_dataset",
    "ecgsift.datasets.simulate": "simulate_ecg",
    "ecgsift.features.extraction": "extract_features",
    "ecgsift.io": "Source.read",
    "ecgsift.io.channels": "build_source",
    "ecgsift.io.limits": "Unreadable",
    "ecgsift.io.tables.assembly": "open_table",
    "ecgsift.io.writers": "write_text",
    "ecgsift.models.estimators": "Recipe freeze make_pipeline",  # the last two cannot be called without the first
    "ecgsift.models.predictor": "KINDS",
    "ecgsift.models.storage": "save_model",
    "ecgsift.parallel": "Workers",
    "ecgsift.preprocess.filters": "bandpass",
    "ecgsift.qrs": "DETECTORS",
    "ecgsift.qrs.delineation": "delineate_beats",
    "ecgsift.qrs.picker": "pick_beats",
    "ecgsift.report.findings": "list_findings",
    "ecgsift.report.page": "render_report",
    "ecgsift.scoring": "resolve_model",
    "ecgsift.tracking": "Tracker.log Tracker.register_champion Tracker.ui_command",
    "ecgsift.training.comparison": "choose_datasets compare_classifiers",
    "ecgsift.training.jobs": "STRENGTH_KEYS",
    "ecgsift.training.publishing": "publish",
    "ecgsift.training.tuning": "GRIDS",
}
# The modules that docs/architecture.md names without naming anything in them.
MODULES = "cache evaluation features.groups io.discovery io.reading preprocess.kernels studies"
# What is read from each of `usage.returned_objects`.
ATTRIBUTES = {
    "record": "signals fs leads name calibrated warnings n_samples duration_s",
    "result": "name windows beats summary",
    "simulation": "record annotations",
    "features": "windows beats",
    "batch": "outcomes table table_path",
    "outcome": "input folder summary error kept status",
    "comparison": "table predictions champion.model champion.setup.name",
    "dataset": "entries",
    "entry": "name path",
    "tracker": "experiment",
}

# What the docs of 439f876 name besides.
LATER_NAMES = {
    "ecgsift": "Record.to_frame",
    "ecgsift.arrays": "Ints Strings",
    "ecgsift.assessment": "Assessment Assessment.result",
    "ecgsift.batch.tasks": "write_result",
    "ecgsift.corrections.edits": "AddBeat LabelBeat LabelFamily LabelSpan",
    "ecgsift.datasets.example": "simulate_example",
    "ecgsift.evaluation.matching": "match_beats",
    "ecgsift.flags": "flag_windows",
    "ecgsift.io.clinical.waveforms": "open_strips",
    "ecgsift.io.formats": "READ",
    "ecgsift.io.libraries": "parsing",
    "ecgsift.io.parts": "numbered_parts",
    "ecgsift.io.tables.profiles": "Header PROFILES",
    "ecgsift.io.truncation": "check_claim",
    "ecgsift.io.variables": "open_variables",
    "ecgsift.models.storage": "load_model",
    "ecgsift.qrs": "PAPER_DETECTORS",
    "ecgsift.tasks": "TASKS",
    "ecgsift.tasks.task": "Reference Task Task.classify Task.lessons Task.measure Task.read_truth",
    "ecgsift.threads": "map_on_threads",
    "ecgsift.timeline": "Track.table",
}
# Its docs name these classes, but no user is shown how to make one.
LATER_TYPES = ("ecgsift.timeline:Timeline", "ecgsift.timeline:Track")
LATER_ATTRIBUTES = {
    "long_result": "episodes hrv alternans questions timeline.tracks",
    "assessment": "questions families family_of_beat",
}


def list_modules(checkout: Path) -> dict[str, ast.Module]:
    """Return the syntax of each module of a checkout, by its import path."""
    return {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
        for root, package in ((checkout / "src", "ecgsift"), (checkout, "pipelines"))
        for path in sorted((root / package).rglob("*.py"))
    }


def defined_names(body: list[ast.stmt]) -> Iterator[str]:
    """Yield what a module or a class defines, rather than imports, with the members of its classes."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        if isinstance(node, ast.ClassDef):
            yield from (f"{node.name}.{member}" for member in defined_names(node.body))
        if isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            yield from (each.id for target in targets for each in ast.walk(target) if isinstance(each, ast.Name))

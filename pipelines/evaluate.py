"""`python -m pipelines.evaluate`: measure each stage, and log the figures to MLflow."""

from pipelines import console
from pipelines.evaluate_corrections import corrections
from pipelines.evaluate_denoise import denoise
from pipelines.evaluate_hrv import hrv
from pipelines.evaluate_models import ablation, af, beats, calibration, paper, transfer
from pipelines.evaluate_quality import quality, stress
from pipelines.evaluate_rhythms import alarms, handheld, patch, rhythms
from pipelines.evaluate_signals import detectors, widths
from pipelines.evaluate_waves import alternans, intervals, waves

app = console.new_app("Measure each stage, and log the figures to MLflow.")
for command in (
    detectors,
    widths,
    waves,
    intervals,
    hrv,
    alternans,
    denoise,
    quality,
    stress,
    rhythms,
    handheld,
    patch,
    alarms,
    beats,
    corrections,
    transfer,
    ablation,
    af,
    calibration,
    paper,
):
    app.command()(command)

if __name__ == "__main__":
    console.run(app)

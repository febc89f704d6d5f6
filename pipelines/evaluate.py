"""`python -m pipelines.evaluate`: measure each stage, and log the figures to MLflow."""

from pipelines import console, evaluate_denoise, evaluate_quality

app = console.new_app("Measure each stage, and log the figures to MLflow.")
app.command()(evaluate_denoise.denoise)
app.command()(evaluate_quality.quality)

if __name__ == "__main__":
    console.run(app)

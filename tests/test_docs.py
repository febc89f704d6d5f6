import doctest
import importlib
import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

from ecgsift import Config
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from ecgsift.review.server import ReviewServer
from pipelines.cli import app
from pipelines.console import run

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("src/**/*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_commands(block):
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        with pytest.raises(SystemExit) as stop:
            run(app, [*arguments, "--jobs", "1"] if arguments[0] == "train" else arguments)
        assert (program, stop.value.code) == ("ecgsift", 0), line


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted and not failed


def test_every_setting_is_documented_with_its_default():
    assert tomllib.loads(blocks(page("configuration.md"), "toml")[-1]) == Config().model_dump(mode="json")


def test_every_command_and_option_is_documented():
    def words(command):
        for name, child in getattr(command, "commands", {}).items():
            yield name
            yield from words(child)
        yield from (option for parameter in command.params for option in parameter.opts if option.startswith("--"))

    assert [word for word in words(typer.main.get_command(app)) if word not in page("usage.md")] == []


def test_the_api_examples_run():
    write_simulation(simulate_ecg("PVC", 30), Path("recordings/holter"))
    names = {}
    for block in blocks(page("api.md"), "python")[:-1]:  # the last one trains, as a notebook does
        exec(block, names)
    assert names["result"].summary["label"] == "PVC" and names["batch"].table["status"].tolist() == ["done"]


def test_the_first_commands_of_the_readme_write_the_report_that_it_names():
    commands = blocks((ROOT / "README.md").read_text(encoding="utf-8"), "sh")[0]
    run_commands("\n".join(line for line in commands.splitlines() if line.startswith("ecgsift ")))
    assert "Atrial fibrillation" in Path(re.search(r"\S+\.html", commands)[0]).read_text(encoding="utf-8")


def test_the_readme_trains_and_tests_through_targets_of_the_makefile():
    commands = blocks((ROOT / "README.md").read_text(encoding="utf-8"), "sh")[0]
    recipes = dict(re.findall(r"^([\w-]+):.*\n\t(.*)", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE))
    train, test = re.findall(r"^make (\S+)", commands, re.MULTILINE)
    assert re.search(r"python -m \S+", commands)[0] in recipes[train] and "PYTEST" in recipes[test]


def test_the_tutorial_runs_from_top_to_bottom(monkeypatch):
    # To be quick, train compares one classifier. In place of a person, each review is exported as it stands.
    quick = Config().updated({"models": {"classifiers": ["lda"]}, "training": {"augment": False}})
    monkeypatch.setattr("pipelines.train.read_config", lambda _: quick)
    monkeypatch.setattr(ReviewServer, "serve", lambda _, review: review.export())
    tutorial, summary = page("tutorial.md"), Path("results/score/new/summary.json")
    scored = []
    for language, block in re.findall(r"```(sh|csv)\n(.*?)```", tutorial, re.DOTALL):
        if language == "csv":
            Path("study/labels.csv").write_text(block)
        else:
            run_commands(block)
        if "score new.csv" in block:
            scored.append(json.loads(summary.read_text(encoding="utf-8")))

    with_beats, with_words = scored
    assert with_beats["beat_counts"]["V"] and "beats" not in with_beats["included_tasks"]
    assert with_words["custom"] in ("symptoms", "control")
    assert [path for path in re.findall(r"`((?:results|study)/\S*)`", tutorial) if not Path(path).exists()] == []


@pytest.mark.parametrize("path", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", path.read_text("utf-8"))
    ):
        target = path.parent / (file or path.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

import doctest
import importlib
import re
import tomllib
from pathlib import Path

import pytest
import typer

from ecgsift import Config
from ecgsift.datasets.cohort import write_simulation
from ecgsift.datasets.simulate import simulate_ecg
from pipelines.cli import app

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

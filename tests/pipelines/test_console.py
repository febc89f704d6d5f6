import logging
import warnings

import pandas as pd
import pytest

from ecgsift.errors import InputError, UsageError
from pipelines.console import Jobs, print_table, say


@pytest.mark.parametrize(
    ("fault", "status", "text"),
    [
        (InputError("[bold]a.csv[/x] is empty."), 1, "Error: [bold]a.csv[/x] is empty.\n"),
        (UsageError("Unknown split."), 2, "Error: Unknown split.\n"),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_faults_become_a_message_and_an_exit_status(invoke, fault, status, text):
    def command():
        raise fault

    done = invoke(command)
    assert (done.status, done.out) == (status, "")
    assert done.err.startswith(text)


def test_wrong_options_are_usage_errors(invoke):
    def command(jobs: Jobs = None):
        say(f"jobs {jobs}")

    assert invoke(command, "--jobs", 3).out == "jobs 3\n"
    assert invoke(command, "--jobs", 0).status == 2
    misspelt = invoke(command, "--job", 2)
    assert misspelt.status == 2
    assert "--jobs" in misspelt.err


def test_the_librarys_warnings_are_plain_lines_on_stderr(invoke):
    def command():
        logging.getLogger("ecgsift.cache").warning("logged")
        warnings.simplefilter("always")
        warnings.warn("raised", stacklevel=1)

    done = invoke(command)
    assert (done.status, done.out, done.err) == (0, "", "Warning: logged\nWarning: raised\n")


def test_a_table_is_aligned_and_never_cut(capsys):
    long = "x" * 300
    table = pd.DataFrame({"f1": [0.5, None], "note": ["[red]two\nlines", long]}, pd.Index(["lda", "svm"], name="model"))
    print_table(table)
    assert capsys.readouterr().out.splitlines() == [
        "model     f1  note",
        "lda    0.500  [red]two lines",
        f"svm{long:>311}",
    ]


def test_a_name_cannot_drive_the_terminal(capsys):
    say("a\x1b[2J\rb\udcff é")
    assert capsys.readouterr().out == "a\\x1b[2J\\rb\\udcff é\n"

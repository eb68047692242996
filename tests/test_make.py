"""make.py, in a folder of its own. Nothing is installed: the commands are only noted."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import make


@pytest.fixture
def commands(tmp_path, monkeypatch):
    noted, programs = [], tmp_path / ".venv" / "bin"

    def note(program, *words):
        noted.append(" ".join([Path(program).name, *map(str, words)]))
        if "venv" in words:
            programs.mkdir(parents=True)
            (programs / "pip").touch()

    (tmp_path / "pyproject.toml").touch()
    for name, value in {"ROOT": tmp_path, "VENV": programs.parent, "PROGRAMS": programs, "run": note}.items():
        monkeypatch.setattr(make, name, value)
    return noted


def test_it_installs_once_and_again_when_the_dependencies_change(commands, tmp_path):
    make.main(["setup"])
    make.main(["demo", "--no-browser"])
    os.utime(tmp_path / ".venv" / "installed", (0, 0))
    make.main(["demo"])
    assert " -m venv " in commands[0]
    assert commands[1:] == [
        "python -m pip install --quiet --editable .[dev]",
        "flowlab demo --no-browser",
        "python -m pip install --quiet --editable .",
        "flowlab demo",
    ]


def test_on_windows_the_path_to_the_source_reads_the_same_in_any_code_page(commands, tmp_path):
    (packages := tmp_path / ".venv" / "Lib" / "site-packages").mkdir(parents=True)
    (file := packages / "_editable_impl_flowlab.pth").write_text(r"C:\Users\Jörg\flowlab", "utf-8")
    make.main(["setup"])
    assert (packages / file.read_text("ascii")).samefile(tmp_path)


def test_a_command_that_fails_gives_its_exit_status():
    script = "import make, sys; make.run(sys.executable, '-S', '-c', 'raise SystemExit(3)')"
    assert subprocess.run([sys.executable, "-c", script], cwd=make.ROOT).returncode == 3


def test_the_makefile_has_every_task():
    assert f"TASKS := {' '.join(make.TASKS)}\n" in (make.ROOT / "Makefile").read_text("utf-8")

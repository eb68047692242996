"""Sets up .venv and runs one of the project's tasks in it, on any system: `python make.py demo`.

It needs only the standard library. The Makefile's targets call it.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).absolute().parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
OLDEST_PYTHON = (3, 11)

# Each task has the extra of pyproject.toml that it needs, and its commands. Further arguments go to the last command.
TASKS = {
    "demo": ("", ["flowlab demo"]),
    "test": ("dev", ["pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder"]),
    "lint": ("dev", ["ruff check .", "ruff format --check .", "mypy", "lint-imports"]),
    "bench": ("bench", ["python benchmarks/run.py"]),
    "docs": ("", ["python tools/write_reference.py"]),
    "setup": ("dev", []),
}


def main(arguments: list) -> None:
    if not arguments or arguments[0] not in TASKS:
        sys.exit(f"Usage: python make.py TASK [ARGUMENTS]\nThe tasks are {', '.join(TASKS)}.")
    extra, commands = TASKS[arguments[0]]
    install(extra)
    for command in commands:
        program, *words = command.split()
        run(PROGRAMS / program, *words, *(arguments[1:] if command == commands[-1] else []))


def install(extra: str) -> None:
    """An empty file in .venv records each install, which is done again once pyproject.toml is newer."""
    record = VENV / (f"installed-{extra}" if extra else "installed")
    if record.exists() and record.stat().st_mtime >= (ROOT / "pyproject.toml").stat().st_mtime:
        return
    print("Installing into .venv, which takes a minute or two.", flush=True)
    if not any(PROGRAMS.glob("pip*")):  # it comes last, so a .venv that was left half made has none
        if sys.version_info < OLDEST_PYTHON:
            sys.exit(f"flowlab needs Python 3.11 or newer, and {sys.executable} is {sys.version.split()[0]}.")
        run(sys.executable, "-m", "venv", VENV)
    run(PROGRAMS / "python", "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]" if extra else ".")
    make_source_path_relative()
    record.touch()
    (VENV / "installed").touch()


def make_source_path_relative() -> None:
    """Lets Python on Windows find flowlab in a folder whose path has a letter such as ö.

    The install writes that path into a .pth file in UTF-8, and Python 3.11 reads it in the system's code page.
    """
    for file in VENV.glob("Lib/site-packages/*flowlab.pth"):
        file.write_text(os.path.relpath(ROOT, file.parent), "ascii")


def run(*command: object) -> None:
    """Ends this script if the command fails."""
    words = [str(word) for word in command]
    try:
        child = subprocess.Popen(words, cwd=ROOT)
    except OSError as error:
        sys.exit(f"Cannot run {words[0]}: {error.strerror}. Delete the folder {VENV} and try again.")
    # The child gets Ctrl-C from the terminal too, and needs time to end in good order. SIGTERM must be passed on.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    if child.wait():
        sys.exit(child.returncode)


if __name__ == "__main__":
    main(sys.argv[1:])

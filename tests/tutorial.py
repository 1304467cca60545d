"""Follows both tutorials in the current folder, with the `mjnav` that is installed beside this Python."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

PAGES = [Path(__file__).parents[1] / "docs" / name for name in ("tutorial.md", "tutorial-research.md")]
_BLOCK = re.compile(r"(?:Save this\sas `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
_SEARCHES = ("falsify", "tune", "fit")


def _without_numbers(text):
    return re.sub(r" +", " ", re.sub(r"\d+(\.\d+)?(e-\d+)?", "#", text))


def run_installed(*arguments):
    """Run the installed `mjnav` program."""
    command = [Path(sys.executable).with_name("mjnav"), *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    return SimpleNamespace(status=result.returncode, out=result.stdout, err=result.stderr)


def follow(page, run=run_installed):
    """Return how many commands were run. Each must print the lines that the page shows."""
    commands = 0
    compared = str
    for file, language, text in _BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            program, *arguments = shlex.split(text.replace("\\\n", ""))
            assert program == "mjnav"
            result = run(*arguments)
            assert result.status == ("found a collision" in result.out), result.err
            commands += 1
        else:
            if arguments[0] in _SEARCHES:  # A search magnifies the last bits, and later commands use its result.
                compared = _without_numbers
            missing = set(compared(text).splitlines()) - set(compared(result.out).splitlines())
            assert not missing, f"{missing} is not in\n{result.out}"
    assert min(video.stat().st_size for video in Path().rglob("*.mp4")) > 10_000
    return commands


if __name__ == "__main__":
    for page in PAGES:
        print(f"All {follow(page)} commands of {page.name} do as it says.")

"""Follows the tutorial in the current folder, with the `mjnav` that is installed beside this Python."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
_BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
_SEARCHES = ("falsify", "tune", "fit")


def _without_numbers(text):
    return re.sub(r"\d+(\.\d+)?(e-\d+)?", "#", text)


def run_installed(*arguments):
    """Run the installed `mjnav` program."""
    command = [Path(sys.executable).with_name("mjnav"), *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    return SimpleNamespace(status=result.returncode, out=result.stdout, err=result.stderr)


def follow(run=run_installed):
    """Return how many commands were run. Each must print the lines that the page shows."""
    commands = 0
    for file, language, text in _BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "sh":
            program, *arguments = shlex.split(text.replace("\\\n", ""))
            assert program == "mjnav"
            result = run(*arguments)
            assert result.status == ("found a collision" in result.out), result.err
            commands += 1
        else:
            # A search magnifies the last bits, in which processors differ.
            compared = _without_numbers if arguments[0] in _SEARCHES else str
            missing = set(compared(text).splitlines()) - set(compared(result.out).splitlines())
            assert not missing, f"{missing} is not in\n{result.out}"
    assert Path("broken/worst/rollout.mp4").stat().st_size > 10_000
    return commands


if __name__ == "__main__":
    print(f"All {follow()} commands of the tutorial do as it says.")

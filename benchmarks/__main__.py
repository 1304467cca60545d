"""python -m benchmarks [NAME ...]: by default the speed ratios; `all` for everything."""

import importlib
import os
import platform
import sys

SPEED = ("speed", "scaling", "video")
OTHERS = ("sweeps", "baselines", "success", "verdicts", "fuzz")


def main(names: list[str]) -> None:
    names = [*SPEED, *OTHERS] if names == ["all"] else names or list(SPEED)
    if unknown := set(names) - {*SPEED, *OTHERS}:
        sys.exit(f"no benchmark {', '.join(unknown)}: choose from {', '.join(SPEED + OTHERS)}, or all")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        for label, value in module.measure().items():
            print(f"  {label:<72}{value:.4g}" if isinstance(value, float) else f"  {label:<72}{value}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

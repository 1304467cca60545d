"""python -m benchmarks [NAME ...]: by default the speed ratios; `all` for everything."""

import argparse
import importlib
import os
import platform

SPEED = ("speed", "own_law", "waiting", "scaling", "wheels", "crowds", "lidar", "video")
OTHERS = ("sweeps", "baselines", "success", "cruise", "falsifying", "tuning", "verdicts", "movers", "advice", "fuzz")
OTHERS += (
    "rooms",
    "manoeuvres",
    "drives",
    "fitting",
    "guard",
    "audits",
    "guarded_wheels",
)


def main() -> None:
    choices = f"{', '.join(SPEED + OTHERS)}, or all"
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Run mjnav's benchmarks.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{choices}; by default {', '.join(SPEED)}")
    names = parser.parse_args().names
    names = [*SPEED, *OTHERS] if names == ["all"] else names or list(SPEED)
    if unknown := set(names) - {*SPEED, *OTHERS}:
        parser.error(f"no benchmark {', '.join(sorted(unknown))}: choose from {choices}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{name}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        for label, value in module.measure().items():
            print(f"  {label:<72}{value:.4g}" if isinstance(value, float) else f"  {label:<72}{value}", flush=True)


if __name__ == "__main__":
    main()

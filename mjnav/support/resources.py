"""Files that ship with mjnav."""

from pathlib import Path


def bundled_models() -> Path:
    """Return the `models` folder, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "models" if (package / "models").is_dir() else package.parent / "models"

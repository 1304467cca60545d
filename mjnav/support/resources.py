"""Files that ship with mjnav."""

from pathlib import Path


def bundled_models() -> Path:
    """A wheel holds `models/` inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    return package / "models" if (package / "models").is_dir() else package.parent / "models"

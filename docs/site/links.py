"""MkDocs hooks that let the same Markdown read right in the repository and on the site.

The README becomes the home page. Each file or folder outside `docs/` that a page links to gets a page under `files/`.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
README = ROOT / "README.md"

_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
"""The path of a relative link, without its anchor."""
_COPIED = (".mp4", ".png", ".jpg", ".svg", ".npz", ".ipynb")
"""Any other file is shown as text."""
_UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, _place_of(README), abs_src_path=str(README)))
    for path in _linked_from_outside():
        if path.suffix in _COPIED:
            files.append(File.generated(config, _place_of(path), abs_src_path=str(path)))
        else:
            files.append(File.generated(config, _place_of(path), content=_page_for(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.abs_src_path is None:  # It was written here, with the site's own links.
        return markdown
    source = Path(page.file.abs_src_path).resolve()
    return _LINK.sub(lambda link: _link(source, (source.parent / link[0]).resolve()), markdown)


def _linked_from_outside() -> list[Path]:
    """A link that leads nowhere is left for MkDocs to report."""
    pages = [README, *DOCS.glob("*.md")]
    targets = {(page.parent / link).resolve() for page in pages for link in _LINK.findall(page.read_text("utf-8"))}
    outside = [path for path in targets if path.exists() and path != README and not path.is_relative_to(DOCS)]
    return sorted({each for path in outside for each in (path, *_files_in(path))})


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file() and path.parent.name != "__pycache__")


def _place_of(path: Path) -> str:
    """Where a file or folder of the repository is among the site's sources."""
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    place = f"files/{path.relative_to(ROOT).as_posix()}"
    return place if path.suffix in _COPIED else f"{place}.md"


def _link(source: Path, target: Path) -> str:
    return Path(os.path.relpath(_place_of(target), Path(_place_of(source)).parent)).as_posix()


def _page_for(path: Path) -> str:
    heading = f"{_UNSEARCHED}# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        return heading + "\n\n".join(_entry(path, each) for each in _files_in(path))
    return f"{heading}````{path.suffix.lstrip('.')}\n{path.read_text('utf-8', errors='replace').rstrip()}\n````\n"


def _entry(folder: Path, path: Path) -> str:
    link = _link(folder, path)
    entry = f"[`{path.relative_to(folder).as_posix()}`]({link})"
    if path.suffix == ".mp4":
        entry += f'\n\n<video src="{link}" controls preload="metadata" width="640"></video>'
    return entry

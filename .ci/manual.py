"""MkDocs hooks. The README is the manual's first page, and linked files are copied into it."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")


def on_files(files: Files, config: Any) -> Files:
    sources = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
    for source in sources:
        is_page = source.suffix == ".md"
        for link in _LINK.findall(source.read_text()) if is_page else ():
            target = (source.parent / link).resolve()
            if target.exists() and target not in sources and DOCS not in target.parents:
                sources.append(target)
    for source in (source for source in sources if DOCS not in source.parents):
        names = (path.name for path in sorted(source.glob("*")))
        content = "\n".join(names).encode() if source.is_dir() else source.read_bytes()
        files.append(File.generated(config, _address(source), content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    folder = ROOT if page.file.generated_by else DOCS
    return _LINK.sub(lambda link: _address((folder / link[0]).resolve()), markdown)


def _address(path: Path) -> str:
    """Return a file's place in the manual. Source files get an ending that browsers show."""
    if DOCS in path.parents:
        return path.relative_to(DOCS).as_posix()
    name = Path(os.path.relpath(path, ROOT)).as_posix()
    if name == "README.md":
        return "index.md"
    return name if path.suffix == ".md" else f"files/{name.lstrip('.')}.txt"

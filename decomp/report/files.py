"""Writes a stored result's page, workbook, figures and tables; nothing if any is refused."""

from pathlib import Path

from decomp.core.errors import InputError
from decomp.core.table import Table, slug
from decomp.core.text import check_writable, write_bytes
from decomp.report.sections import for_reading
from decomp.report.stored import StoredResult

# A page under one of these names would open as a damaged file.
_OTHER_ENDINGS = {
    ".pdf": "print the page from a browser, or use --pdf DIR for the figures",
    ".csv": "use `decomp show --csv DIR` for CSV tables",
    ".tex": "use `decomp show --latex DIR` for LaTeX tables",
} | dict.fromkeys((".xls", ".xlsm", ".ods"), "end a workbook's name in .xlsx")


def table_files(tables: list[Table], csv: Path | None, latex: Path | None) -> dict[Path, bytes]:
    files, taken = {}, set()
    for table in tables:
        # A model's title may repeat one of ours, or have no Latin letter.
        name, number = table.slug or "table", 1
        while name in taken:
            number += 1
            name = f"{table.slug or 'table'}-{number}"
        taken.add(name)
        if csv:
            # Without the byte-order mark, Excel takes UTF-8 for its own code page.
            content = table.to_csv()
            files[csv / f"{name}.csv"] = content.encode(
                "utf-8" if content.isascii() else "utf-8-sig"
            )
        if latex:
            files[latex / f"{name}.tex"] = for_reading(table).to_latex().encode()
    return files


def check_ending(page: Path) -> None:
    if remedy := _OTHER_ENDINGS.get(page.suffix.lower()):
        raise InputError(f"{page}: a report is .html or .xlsx; {remedy}")


def page_files(
    stored: StoredResult, page: Path, pdf: Path | None, svg: Path | None, schedules: int
) -> dict[Path, bytes]:
    ending = page.suffix.lower()
    charts = stored.charts(schedules) if ending != ".xlsx" or pdf or svg else []
    if ending == ".xlsx":
        from decomp.report.workbook import render_workbook

        files = {page: render_workbook(stored)}
    else:
        from decomp.report.page import render_page

        files = {page: render_page(stored, charts).encode()}
    for kind, folder in (("pdf", pdf), ("svg", svg)):
        if folder:
            for number, chart in enumerate(charts, start=1):
                name = f"{number:02}-{slug(chart.title.partition(':')[0])}.{kind}"
                files[folder / name] = chart.to_bytes(kind)
    return files


def write_all(files: dict[Path, bytes], folders: list[Path | None], overwrite: bool) -> list[Path]:
    for folder in filter(None, folders):
        folder.mkdir(parents=True, exist_ok=True)
    for path in files:
        check_writable(path, overwrite)
    for path, content in files.items():
        write_bytes(path, content)
    return list(files)

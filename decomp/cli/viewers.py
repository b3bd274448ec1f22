"""The commands that present a stored result: show and report."""

from argparse import Namespace
from pathlib import Path

from decomp.cli.console import print_json, print_text
from decomp.core.arguments import require_count
from decomp.core.formats import restore_problem
from decomp.core.problem import Problem
from decomp.core.text import check_writable, write_bytes
from decomp.parallel.team import Team
from decomp.report.table import slug
from decomp.report.tables import tables_of
from decomp.store.record import Record


def open_result(path: Path) -> tuple[Record, Problem | None]:
    record = Record.read(path)
    if "model" not in record.inputs:
        return record, None
    return record, restore_problem(record.inputs["model"], record.inputs["document"])


def show(arguments: Namespace, team: Team) -> int:
    team.on_root(lambda: _show(arguments))
    return 0


def report(arguments: Namespace, team: Team) -> int:
    team.on_root(lambda: _report(arguments))
    return 0


def _show(arguments: Namespace) -> None:
    record, problem = open_result(arguments.file)
    tables = [table for part in tables_of(record, problem) for table in part]
    files = {}
    for table in tables:
        if arguments.csv:
            # Without the byte-order mark, Excel takes UTF-8 for its own code page.
            content = table.to_csv()
            files[arguments.csv / f"{table.slug}.csv"] = content.encode(
                "utf-8" if content.isascii() else "utf-8-sig"
            )
        if arguments.latex:
            files[arguments.latex / f"{table.slug}.tex"] = table.to_latex().encode()
    _write_all(files, [arguments.csv, arguments.latex], arguments.force)
    if arguments.json:
        print_json(vars(record))
    else:
        print_text("\n".join(map(str, files)) or "\n\n".join(table.to_text() for table in tables))


def _report(arguments: Namespace) -> None:
    from decomp.report.charts import charts_of
    from decomp.report.drawing import styled
    from decomp.report.page import render_page

    require_count("--schedules", arguments.schedules, least=0)
    record, problem = open_result(arguments.file)
    page = arguments.output or arguments.file.with_suffix(".html")
    check_writable(page, arguments.force)
    with styled():
        charts = list(charts_of(record, problem, arguments.schedules))
        files = {page: render_page(record, *tables_of(record, problem), charts).encode()}
        for kind in ("pdf", "svg"):
            for number, chart in enumerate(charts if getattr(arguments, kind) else (), start=1):
                name = f"{number:02}-{slug(chart.title.partition(':')[0])}.{kind}"
                files[getattr(arguments, kind) / name] = chart.to_bytes(kind)
    _write_all(files, [arguments.pdf, arguments.svg], arguments.force)
    print_text("\n".join(map(str, files)))


def _write_all(files: dict[Path, bytes], folders: list[Path | None], overwrite: bool) -> None:
    for folder in filter(None, folders):
        folder.mkdir(parents=True, exist_ok=True)
    for path in files:
        check_writable(path, overwrite)
    for path, content in files.items():
        write_bytes(path, content)

"""The command distances: its arguments, questions and printed account."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from decomp.cli.console import print_json, print_text
from decomp.core.errors import InputError
from decomp.core.table import printable
from decomp.models.tramp.sea.api import Request, estimate
from decomp.models.tramp.sea.gazetteer import Port, find
from decomp.models.tramp.sea.result import DistanceEstimates
from decomp.parallel.team import world

_MOST_PRINTED = 60


def run(arguments: Namespace) -> None:
    def on_root() -> None:
        names = arguments.source
        request = Request(
            _pairs("--port", "NAME=LOCODE", arguments.port),
            _pairs("--route", "WAY=ROUTE", arguments.route),
            arguments.output,
            arguments.force,
            arguments.dry_run,
            _ask if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() else None,
        )
        result = estimate(names if names[1:] else Path(names[0]), request)
        if arguments.json:
            print_json(asdict(result))
        elif names[1:]:
            print_text(f"{result._ports().to_text()}\n\n{result._distances().to_text()}")
        else:
            print_text(_account(result, arguments.dry_run))

    world().on_root(on_root)


def _pairs(flag: str, form: str, texts: Sequence[str]) -> dict[str, str]:
    pairs = {}
    for text in texts:
        # A port's name may hold the sign, and so may a route's; a code or a way never does.
        key, _, value = text.rpartition("=") if flag == "--port" else text.partition("=")
        if not (key.strip() and value.strip()):
            raise InputError(f"{flag} {text}: expected {form}")
        pairs[key.strip()] = value.strip()
    return pairs


def _ask(question: str, candidates: Sequence[Port]) -> Port | None:
    numbered = {str(number): port for number, port in enumerate(candidates, start=1)}
    lines = [printable(question), *(f"  {number}. {port}" for number, port in numbered.items())]
    print("\n".join(lines), file=sys.stderr)
    forms = f"{'A number, a' if numbered else 'A'} UN/LOCODE or LATITUDE,LONGITUDE"
    while True:
        print(f"{forms} (nothing to stop): ", end="", file=sys.stderr, flush=True)
        if not (answer := sys.stdin.readline().strip()):
            return None
        if len(ports := [numbered[answer]] if answer in numbered else find(answer).ports) == 1:
            return ports[0]


def _account(result: DistanceEstimates, dry_run: bool) -> str:
    blocks, count = [result._ports().to_text()], len(result.distances)
    if count and (dry_run or count <= _MOST_PRINTED):
        blocks.append(result._distances().to_text())
    routes = [f"{way} = {' and '.join(own)}" for way, own in result.routes.items()]
    lines = [f"Routes: {'; '.join(routes)}."] if routes else []
    lines.append(f"Estimates: {count:,}." if count else "No distance to add.")
    if result.kept:
        lines.append(f"Earlier rows kept as they are: {result.kept:,}.")
    lines += [f"Wrote {file}" for file in result.files]
    if count and not result.files:
        lines.append("Nothing was written." if dry_run else "The file was up to date.")
    return "\n\n".join([*blocks, "\n".join(map(printable, lines))])

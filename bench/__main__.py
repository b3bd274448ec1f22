"""Runs the suites, prints their tables and stores them as HDF5 and as a page with figures."""

import sys
import tempfile
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from bench import (
    ablation,
    baselines,
    crossing,
    evaluation,
    everyday,
    fleets,
    gains,
    hedgers,
    limits,
    peers,
    published,
    sampling,
    simulation,
    siplib,
    speed,
    stages,
    terms,
)
from bench.lab import Lab, Size
from decomp import __version__
from decomp.cli.main import main
from decomp.core.errors import DecompError, require_choice, require_count
from decomp.core.text import check_writable
from decomp.models.tramp.paper import CASES
from decomp.parallel.team import Team
from decomp.store.fingerprint import digest
from decomp.store.ledger import Ledger
from decomp.store.record import Record, describe_environment

# Of the solves that an unfinished run keeps.
_PARTS_VERSION = 5
SUITES = {
    suite.__name__: suite
    for suite in (
        *(speed.startup, speed.paper, speed.study, speed.thousand, speed.ranks),
        *(speed.ten_thousand, baselines.settings, crossing.crossing, gains.gains),
        *(simulation.validation, simulation.simulation, simulation.hundred_thousand),
        simulation.moving,
        *(evaluation.evaluation, speed.hedging, speed.hundred, speed.arc),
        *(fleets.fleets, fleets.largest, fleets.rivals),
        *(fleets.hedged_fleets, fleets.averse_fleets, fleets.linear_growth, hedgers.hedgers),
        *(everyday.many_scenarios, everyday.netdes),
        *(everyday.knapsacks, everyday.devices, terms.terms),
        *(sampling.designs, sampling.fewer_scenarios, sampling.foresight),
        *(stages.multistage, stages.stage_devices),
        *(
            ablation.ablation,
            ablation.simplex,
            ablation.reductions,
            published.estimates,
            siplib.siplib,
            siplib.growth,
            peers.peers,
            peers.linear_peers,
            limits.limits,
        ),
    )
}


def benchmark(arguments: Namespace) -> None:
    names = arguments.suites.split(",")
    for name in names:
        require_choice("--suites", name, SUITES)
    for case in (cases := arguments.cases.split(",")):
        require_choice("--cases", case, CASES)
    require_count("--seeds", arguments.seeds)
    check_writable(arguments.output, arguments.force)
    environment = describe_environment(Team())
    setting = [
        _PARTS_VERSION,
        __version__,
        environment["versions"],
        environment["processor"],
        arguments.limit,
    ]
    ledger = Ledger(arguments.output, digest(setting))
    ledger.verify()
    tables = []
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(ledger, Path(folder), arguments.seeds, arguments.limit, cases)
        for lab.suite in names:
            for table in [*SUITES[lab.suite](lab), *lab.long_solves()]:
                print(table.to_text(), end="\n\n", flush=True)
                tables.append({"document": asdict(table)})
    request = {"suites": names, "seeds": arguments.seeds, "limit": arguments.limit, "cases": cases}
    results = {"tables": tables, "solves": lab.solves}
    Record("bench", {"source": "python -m bench"}, request, environment, results).write(
        arguments.output, arguments.force
    )
    ledger.discard()
    if not arguments.no_page:
        main(["report", str(arguments.output), *["--force"] * arguments.force])


if __name__ == "__main__":
    parser = ArgumentParser(prog="python -m bench", description="Repeat the command to resume.")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="RESULT.h5")
    parser.add_argument("--suites", default=",".join(SUITES), help="(%(default)s)")
    parser.add_argument(
        "--seeds", type=int, default=Size.seeds, help="seeds for each case (%(default)s)"
    )
    parser.add_argument(
        "--limit", type=float, default=Size.limit, help="seconds for a baseline (%(default)s)"
    )
    parser.add_argument("--cases", default=",".join(CASES), help="(%(default)s)")
    parser.add_argument("--no-page", action="store_true", help="write no HTML page")
    parser.add_argument("--force", action="store_true", help="overwrite an existing result")
    try:
        benchmark(parser.parse_args())
    except DecompError as error:
        sys.exit(f"bench: error: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: stopped; repeat the command to resume")

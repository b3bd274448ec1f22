"""Makes the result files behind the manual anew: python -m bench.rerun [outdated | NAME...]."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import distributions
from pathlib import Path

import decomp
from bench import stages
from bench.lab import DECOMP, Size, launched
from decomp import DecompError, InputError

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results"
LOCK = RESULTS / "requirements.lock"

_SWEEP = "--cases flat --quick"
STUDIES = {
    "claims": "--replications 20 --reference 500",
    "planning": "--cases flat --replications 10 --reference 500 --plan-with 100,1000",
    "season": f"{_SWEEP} --sweep routes.NSR.season=all,0..85,0..47",
    "closure": f"{_SWEEP} --set routes.NSR.season=0..85 "
    "--sweep routes.NSR.closure_probability=0.1,0.3",
    "fee": f"{_SWEEP} --sweep routes.NSR.fee_factor=0.5,2,3",
}
# Each suite's stated size. The quick ones come first, so that a short run finishes many files.
SUITES = {
    **dict.fromkeys(("startup", "paper", "study", "thousand", "evaluation", "ranks"), Size()),
    **dict.fromkeys(("hedging", "linear_growth", "siplib", "growth", "estimates"), Size()),
    **dict.fromkeys(("simplex", "reductions", "moving", "designs", "multistage"), Size()),
    **dict.fromkeys(("fleets", "averse_fleets", "validation", "simulation", "limits"), Size()),
    "fewer_scenarios": Size(seeds=10),
    "foresight": Size(seeds=20),
    **dict.fromkeys(("knapsacks", "stage_devices", "settings"), Size()),
    **dict.fromkeys(("hundred", "arc"), Size(limit=200)),
    **dict.fromkeys(("ten_thousand", "terms", "hedged_fleets", "hundred_thousand"), Size()),
    "netdes": Size(limit=600),
    **dict.fromkeys(("ablation", "devices", "hedgers", "gains", "crossing"), Size(limit=30)),
    **dict.fromkeys(("linear_peers", "peers"), Size(limit=200)),
    **dict.fromkeys(("many_scenarios", "rivals", "largest"), Size()),
}
NAMES = ("example", *STUDIES, *SUITES)
_ON_SMPS = (
    *("siplib", "growth", "peers", "linear_peers"),
    *("estimates", "designs", "ablation", "simplex", "limits"),
)
# The variables that name the folders of outside data.
_NEEDS = {
    **dict.fromkeys(_ON_SMPS, ("DECOMP_SMPS_DIR", "DECOMP_SMPS_HARD_DIR")),
    **dict.fromkeys(("multistage", "stage_devices"), stages.VARIABLES),
    "netdes": ("DECOMP_NETDES_DIR",),
}


def path_of(name: str) -> Path:
    return RESULTS / f"{name}.h5"


def size_of(stored: decomp.StoredResult) -> Size:
    request = stored.request
    return Size(request["seeds"], request["limit"], tuple(request["cases"]))


def is_outdated(name: str) -> bool:
    """Whether a file is missing, from another version, or not of its stated size."""
    if not path_of(name).exists():
        return True
    stored = decomp.read_result(path_of(name))
    is_older = stored.environment["versions"]["decomp"] != decomp.__version__
    return is_older or (name in SUITES and size_of(stored) != SUITES[name])


def rerun(name: str) -> None:
    """An unfinished run resumes. The old file stays until the new one is whole."""
    output = ["-o", str(path_of(name)), "--force"]
    if name in SUITES:
        line = [sys.executable, "-m", "bench", "--suites", name, "--no-page", *output]
        subprocess.run([*line, *str(SUITES[name]).split()], cwd=ROOT, check=True)
    elif name in STUDIES:
        line = [*DECOMP, "study", "--draws", "30", *shlex.split(STUDIES[name]), *output]
        subprocess.run(launched(line, 2), check=True)
    else:
        with tempfile.TemporaryDirectory() as folder:
            for words in ("init atlantic --example atlantic", "solve atlantic -o example.h5"):
                subprocess.run([*DECOMP, *words.split()], cwd=folder, check=True)
            shutil.copyfile(Path(folder, "example.h5"), path_of(name))


def write_lock() -> None:
    versions = {own.name.lower(): own.version for own in distributions()}
    pins = sorted(f"{name}=={own}" for name, own in versions.items() if name != "tramp-decomp")
    python = ".".join(map(str, sys.version_info[:3]))
    LOCK.write_text("\n".join([f"# Python {python}. Written by `make results`.", *pins, ""]))


def chosen(words: list[str]) -> list[str]:
    """Refuse at once what would fail hours later."""
    names = list(filter(is_outdated, NAMES)) if words == ["outdated"] else words or list(NAMES)
    for name in names:
        if name not in NAMES:
            raise InputError(f"no result is called {name}; there are {', '.join(NAMES)}")
        if unset := [own for own in _NEEDS.get(name, ()) if not os.environ.get(own)]:
            raise InputError(f"{name}: set {' and '.join(unset)}, or pick others with NAMES")
    return names


if __name__ == "__main__":
    try:
        left = chosen(sys.argv[1:])
        while left:
            rerun(left[0])
            del left[0]
    except DecompError as error:
        sys.exit(f"bench: error: {error}")
    except (subprocess.CalledProcessError, KeyboardInterrupt):
        sys.exit(f"bench: stopped; go on with NAMES='{' '.join(left)}'")
    write_lock()

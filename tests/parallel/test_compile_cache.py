import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import run

KERNEL = """
from decomp.compiled.jit import compile_once, kernel

@kernel
def double(x):
    return 2 * x

def exercise():
    assert double(21) == 42

compile_once(exercise)
print("compiled" if double.stats.cache_misses else "loaded")
"""


def test_of_many_ranks_one_compiles(tmp_path):
    Path("doubling.py").write_text(KERNEL)
    done = run(
        "doubling.py",
        program=sys.executable,
        ranks=4,
        env=os.environ | {"DECOMP_CACHE_DIR": str(tmp_path / "cache")},
    )
    assert (done.stdout.count("compiled"), done.stdout.count("loaded")) == (1, 3), done.stderr


def test_an_unwritable_cache_falls_back(tmp_path):
    Path("doubling.py").write_text(KERNEL)
    environment = os.environ | {
        "DECOMP_CACHE_DIR": str(tmp_path / "doubling.py" / "below"),
        "TMPDIR": str(tmp_path),
    }
    said = [run("doubling.py", program=sys.executable, env=environment).stdout for _ in range(2)]
    assert said == ["compiled\n", "loaded\n"]


@pytest.mark.parametrize("free_bytes", [0, 8192])
def test_a_full_disk_falls_back(tmp_path, free_bytes):
    Path("doubling.py").write_text(KERNEL)
    for folder in ("disk", "spare"):
        Path(folder).mkdir()
    private = ["--map-root-user", "--mount", "sh", "-ec"]
    mount = "mount -t tmpfs -o size=64k small disk"
    if not shutil.which("unshare") or run(*private, mount, program="unshare").returncode:
        pytest.skip("a small disk needs a mount namespace")
    fill = f"head -c {2**16 - free_bytes} /dev/zero >disk/filling"
    script = f'{mount}; {fill}; "$0" doubling.py; "$0" doubling.py; "$0" -m decomp doctor --json'
    environment = os.environ | {"DECOMP_CACHE_DIR": "disk/cache", "TMPDIR": str(tmp_path / "spare")}
    done = run(*private, script, sys.executable, program="unshare", env=environment)
    assert done.returncode == 0, done.stderr
    *said, facts = done.stdout.splitlines()
    assert said == ["compiled", "loaded"]
    assert Path(json.loads(facts)["compile_cache"]).parent == tmp_path / "spare"

"""Two hosts, made as network namespaces joined by a virtual cable."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import DECOMP, FULL, MPIEXEC, answers, wait_for

# Stands in for ssh: called with -x, a host and a shell command.
REMOTE_SHELL = """#!/bin/bash
host=$2
shift 2
exec ip netns exec "$host" unshare --uts --ipc bash -c "hostname $host; $*"
"""


@pytest.fixture
def hosts():
    names = [f"decomp{os.getpid()}{letter}" for letter in "ab"]

    def ip(line, check=True):
        return subprocess.run(["ip", *line.split()], capture_output=True, check=check).returncode

    if not (MPIEXEC and shutil.which("ip")) or ip(f"netns add {names[0]}", check=False):
        pytest.skip("network namespaces need root and iproute2")
    try:
        ip(f"netns add {names[1]}")
        ip(f"link add cable netns {names[0]} type veth peer name cable netns {names[1]}")
        for number, name in enumerate(names, start=1):
            ip(f"-n {name} address add 192.0.2.{number}/24 dev cable")
            ip(f"-n {name} link set cable up")
            ip(f"-n {name} link set lo up")
        for name in names:
            show = ["ip", "-n", name, "link", "show", "cable"]
            wait_for(lambda show=show: b"state UP" in subprocess.check_output(show), seconds=10)
        yield names
    finally:
        for name in names:
            ip(f"netns delete {name}", check=False)


def test_two_hosts_give_the_same_answer(cli, hosts):
    shell = Path("remote-shell").absolute()
    shell.write_text(REMOTE_SHELL)
    shell.chmod(0o755)
    launch = [
        "-launcher",
        "ssh",
        "-launcher-exec",
        shell,
        "-iface",
        "cable",
        "-hosts",
        ",".join(hosts),
        "-n",
        "4",
    ]
    line = ["ip", "netns", "exec", hosts[0], MPIEXEC, *launch, DECOMP, "solve", FULL, "-o", "r.h5"]
    # The namespaces share a kernel, so MPI would otherwise try shared memory between them.
    environment = os.environ | {"UCX_TLS": "tcp,self"}
    done = subprocess.run(
        line, env=environment, capture_output=True, text=True, timeout=40, check=False
    )
    assert done.returncode == 0, done.stderr
    stored = cli("show", "r.h5", "--json").json
    assert sorted(stored["environment"]["hosts"]) == sorted(hosts * 2)
    alone = cli("solve", FULL, "--json").json
    assert answers(stored["results"]) | {"warnings": stored["inputs"]["warnings"]} == answers(alone)

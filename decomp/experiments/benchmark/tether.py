"""As a program, ``tether.py PARENT CPUS COMMAND...`` becomes COMMAND, tied to its parent's life.

Doing this between fork and exec is not safe in a parent with threads. It imports nothing of ours.
"""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1


def main(parent: str, cpus: str, *command: str) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        os.sched_setaffinity(0, map(int, cpus.split(",")))
        try:
            # If the host runs out of memory, the kernel is to take the solve and not the benchmark.
            os.write(os.open("/proc/self/oom_score_adj", os.O_WRONLY), b"1000")
        except OSError as error:
            print(f"oom_score_adj: {error.strerror}", file=sys.stderr)
    if parent not in ("any", str(os.getppid())):
        sys.exit("the benchmark has ended")
    os.execv(command[0], command)


if __name__ == "__main__":
    main(*sys.argv[1:])

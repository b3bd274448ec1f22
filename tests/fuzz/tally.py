"""Counts verdicts by family and method."""

from collections import Counter, defaultdict

from tests.fuzz.seeds import FAMILIES, METHODS, family_of
from tests.fuzz.trial import FAILURES

_COLUMNS = ("proven", *FAILURES)


def table(verdicts):
    counts = defaultdict(Counter)
    for verdict in verdicts:
        for family in (family_of(verdict.seed), "all"):
            counts[family, verdict.method][verdict.kind] += 1
    lines = [_line("family", "method", _COLUMNS, "honestly open")]
    for family in (*FAMILIES, "all"):
        for method in (*METHODS, "cuts"):
            if kinds := counts[family, method]:
                still_open = [f"{n} {k}" for k, n in kinds.most_common() if k not in _COLUMNS]
                numbers = [kinds[kind] for kind in _COLUMNS]
                lines.append(_line(family, method, numbers, ", ".join(still_open)))
    return "\n".join(lines)


def _line(family, method, cells, rest):
    return f"{family:<12}{method:<10}{''.join(f'{cell:>7}' for cell in cells)}  {rest}".rstrip()

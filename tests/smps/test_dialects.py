"""Other writers' SMPS and LP files give the same arrays, or a warning, or a refusal."""

import textwrap

import numpy as np
import pytest

import decomp
from decomp.linear.conversion import to_document
from decomp.methods.settings import Extensive
from tests.smps import toy
from tests.smps.toy import CORE, STOCH, TIME, stoch

BLOCKS = stoch(
    "BLOCKS DISCRETE", " BL B SECOND .5", " RHS DEMAND 10", " BL B SECOND .5", " RHS DEMAND 30"
)
SCENARIOS = stoch("SCENARIOS", " SC A ROOT .5 SECOND", " SC B ROOT .5 SECOND", " RHS DEMAND 30")
EXPLICIT = (
    "TIME TOY\nPERIODS EXPLICIT\n FIRST\n SECOND\nROWS\n BUDGET FIRST\n STOCK SECOND\n"
    " DEMAND SECOND\nCOLUMNS\n ORDER FIRST\n SELL SECOND\nENDATA\n"
)
LP = """\
\\ The toy
Minimize
 COST: ORDER - 3 SELL
Subject To
 BUDGET: ORDER <= 100
 STOCK: SELL - ORDER <= 0
 DEMAND: SELL <= 10
End
"""


def extended(text, core=CORE):
    return core.replace("ENDATA", f"{text}\nENDATA")


FULL = extended(
    "RANGES\n    RNG       BUDGET            99.0\n"
    "BOUNDS\n UP BND       SELL              50.0\n MI BND       ORDER"
).replace("ROWS", "OBJSENSE\n    MAX\nOBJNAME\n    COST\nROWS")
SETS = [(FULL, TIME, STOCH), (FULL, EXPLICIT, BLOCKS), (FULL, TIME, SCENARIOS)]


def arrays(*texts, **files):
    problem = decomp.load(toy.write(*texts, **files))
    model = problem.extensive_form(Extensive()).model
    return to_document(model) | {"names": (), "maximize": problem.maximize}


def commented(text, comment):
    return "".join(f"{line} {comment}\n" for line in text.splitlines())


CHANGES = {
    "indented": lambda text: textwrap.indent(text, "  "),
    "tab": lambda text: textwrap.indent(text, "\t"),
    "flush": lambda text: "".join(f" {line.strip()}\n" for line in text.splitlines()),
    "comment": lambda text: commented(text, "$ DEMAND 5"),
    "tight comment": lambda text: commented(text, "$note"),
    "number comment": lambda text: commented(text, "$ 5"),
    "comment lines": lambda text: commented(text, "\n$ version 2\n  $ SELL COST 9\n$a note"),
    "dollar names": lambda text: text.replace("DEMAND", "$EMAND").replace("SELL", "$ELL"),
    "dollar inside": lambda text: text.replace("DEMAND", "DEM$ND").replace("SELL", "SEL$"),
    "dollar objective": lambda text: text.replace("COST", "$OST"),
    "dollar labels": lambda text: text.replace("SECOND", "$ECOND").replace("BND", "$ND"),
    "dollar set": lambda text: text.replace(" RHS ", " $HS "),
    "dollar both": lambda text: commented(CHANGES["dollar names"](text), "$ a note"),
    "spaced periods": lambda text: text.replace("FIRST", "Part 1").replace("SECOND", "Part  2"),
    "keywords as names": lambda text: text.replace("SELL", "ROWS").replace("DEMAND", "BOUNDS"),
}


@pytest.mark.parametrize("texts", SETS, ids=["indep", "blocks", "scenarios"])
@pytest.mark.parametrize("change", CHANGES)
def test_layouts_and_names_change_nothing(caplog, texts, change):
    assert arrays(*map(CHANGES[change], texts)) == arrays(*texts)
    assert caplog.messages == []


@pytest.mark.parametrize("change", ["indented", "comment", "comment lines"])
def test_fixed_format_names_with_spaces(change):
    texts = (text.replace("DEMAND", "STOCK 1").replace("K 1 ", "K 1") for text in SETS[0])
    assert arrays(*map(CHANGES[change], texts)) == arrays(*SETS[0])


@pytest.mark.parametrize("text", [STOCH, BLOCKS, SCENARIOS])
@pytest.mark.parametrize("label", ["PERIOD2", "Stage 2", "2", "the next year"])
def test_another_label_for_the_second_period(caplog, text, label):
    assert arrays(stoch=text.replace("SECOND", label)) == arrays()
    (message,) = caplog.messages
    assert f"line 3: the time file has no period {label!r}" in message
    assert "1 more" in message


def test_a_fixed_format_column_that_starts_like_a_comment():
    more = "    {}      COST              -1.0   DEMAND             1.0\nRHS\n"
    one, other = (CORE.replace("RHS\n", more.format(name)) for name in ("$A B", "MORE"))
    assert arrays(one) == arrays(other)


def test_a_name_taken_for_a_comment_is_mentioned(caplog):
    core, time = (text.replace("SELL", "$ELL") for text in (CORE, TIME))
    assert arrays(core.replace("COLUMNS", "COLUMNS\n $ELL is sold"), time) == arrays()
    assert "toy.cor: line 8: taken for a comment, although '$ELL' is a name" in caplog.text


def with_marker(bounds):
    core = CORE.replace("    SELL      COST", " M 'MARKER' 'INTORG'\n    SELL      COST")
    return extended(f"BOUNDS\n{bounds}", core)


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        ("", 0, 1),
        (" UP B ORDER 9\n UP C ORDER 8\n UP C SELL 7", 0, 1),
        (" LO B SELL 0", 0, np.inf),
        (" LI B SELL 2", 2, np.inf),
        (" PL B SELL", 0, np.inf),
        (" MI B SELL", -np.inf, np.inf),
        (" UP B SELL 1e30", 0, np.inf),
    ],
)
def test_any_bound_lifts_a_marked_column_s_default(caplog, bounds, lower, upper):
    model = decomp.load(toy.write(with_marker(bounds))).extensive_form(Extensive()).model
    assert (model.lower[1], model.upper[1], model.integer[1]) == (lower, upper, True)
    assert ("so it is binary" in caplog.text) == (upper == 1)


@pytest.mark.parametrize(
    ("given", "meant", "phrase"),
    [
        (
            " B BUDGET 5\n B STOCK 5",
            "",
            "line 14: RHS set 'B' is ignored; only the first, 'RHS', counts (and 1 more",
        ),
        ("RANGES\n A BUDGET 5\n B STOCK 5", "RANGES\n A BUDGET 5", "line 16: RANGES set 'B'"),
        ("BOUNDS\n UP A ORDER 5\n BV B SELL", "BOUNDS\n UP A ORDER 5", "line 16: BOUNDS set 'B'"),
        (
            "BOUNDS\n UP ORDERLIM ORDER 5\n UP SELLLIM SELL 4",
            "BOUNDS\n UP ORDER 5\n UP SELL 4",
            "line 16: each column has a BOUNDS set of its own",
        ),
        ("BOUNDS\n UP A SELL 5\n UP A SELL 4", "BOUNDS\n UP A SELL 4", "line 16: this replaces"),
        ("BOUNDS\n UP A SELL -1", "BOUNDS\n UP A SELL -1\n MI A SELL", "line 15: 'SELL' has a neg"),
        ("ROWS\n N OTHER", "", "line 15: free row 'OTHER' is ignored"),
        ("RANGES\n A COST 5", "", "line 15: the range of free row 'COST' is ignored"),
        ("ENDATA\nBOUNDS", "", "line 15: text after ENDATA is ignored"),
    ],
)
def test_what_is_ignored_is_said_once(caplog, given, meant, phrase):
    assert arrays(extended(given)) == arrays(extended(meant))
    (message,) = caplog.messages
    assert f"toy.cor: {phrase}" in message


def test_a_file_read_twice_warns_once(caplog):
    core = extended(
        "    B         BUDGET             5.0\nBOUNDS\n UP A B       SELL              50.0"
    )
    assert arrays(core)["upper"][1] == 50
    assert len(caplog.messages) == 1
    assert "more" not in caplog.text


@pytest.mark.parametrize(
    ("files", "phrase"),
    [
        ({"stoch": BLOCKS.replace("SECOND", "THIRD", 1)}, "line 5: period 'SECOND' follows"),
        ({"stoch": STOCH.replace("SECOND", "STOCK")}, "line 3: unknown period 'STOCK'"),
        ({"stoch": stoch("INDEP", " RHS DEMAND 1 000 1")}, "line 3: unknown period '000'"),
        ({"stoch": stoch("INDEP", " RHS DEMAND 9 SECOND .5 1")}, "unknown period 'SECOND .5'"),
        ({"stoch": STOCH.replace("10.0", "1 000")}, "line 3: unknown period '000 SECOND'"),
        ({"stoch": extended(" RHS DEMAND 31", SCENARIOS)}, "line 6: this entry is given twice"),
        (
            {"stoch": extended(" RHS DEMAND 30", SCENARIOS).replace("OS", "OS ADD")},
            "line 6: this entry is given twice",
        ),
        (
            {"core": extended(" B DEMAND 5"), "stoch": STOCH.replace("RHS", "B  ")},
            "line 3: 'B' is a later RHS set",
        ),
        ({"core": extended(" RHS STOCK")}, "line 14: unknown row 'RHS'"),
        ({"core": f" RHS STOCK 5\n{CORE}"}, "line 1: expected a section"),
        ({"core": extended(" QUADOBJ")}, "line 14: section QUADOBJ"),
        (
            {"core": CORE.replace("STOCK", "$TOCK").replace("0   $TOCK", "0   $TOKC")},
            "line 10: unknown row '$TOKC'",
        ),
        ({"core": LP.replace("3 SELL", "3 SELL + [ SELL^2 ]/2")}, "line 3: quadratic"),
        ({"core": LP.replace("SELL <=", "[ SELL * ORDER ] <=")}, "line 7: quadratic"),
        ({"core": LP.replace("End", "SOS\n s: S1:: SELL:1\nEnd")}, "line 8: section SOS"),
        ({"core": LP.replace("End", "Semi\n SELL\nEnd")}, "line 8: section semi-continuous"),
        ({"core": LP.replace("SELL <=", "b = 1 -> SELL <=")}, "line 7: indicator"),
        ({"core": LP.replace("SELL <=", "SELL + 5 <=")}, "line 7: a constant on the left"),
        ({"core": LP.replace("SELL <=", "SELL + 1e-13 ORDER <=")}, "ignored"),
        ({"core": LP.replace("<= 10\n", "<= ORDER\n")}, "HiGHS cannot read"),
        ({"core": LP.replace("DEMAND", "STOCK")}, "row 'STOCK' is declared twice"),
        ({"core": LP.replace("End", "")}, "ends without End"),
        ({"core": LP.replace("ORDER <= 100", "ORDER + MORE <= 100")}, "by first appearance"),
    ],
)
def test_what_could_mean_two_things_is_refused(cli, files, phrase):
    cli("solve", toy.write(**files)).refused("toy.", phrase)


@pytest.mark.parametrize(
    ("lp", "mps"),
    [
        (LP, CORE),
        (LP.lower().replace("subject to", "s.t.").replace("\n", "\r\n"), CORE),
        (LP.replace("<= 10\n", "<= 1e30\n"), CORE),
        (LP.replace("End", "Semi-Continuous\nSOS\nEnd"), CORE),
        (
            LP.replace("Minimize", "max").replace("3 SELL", "3 SELL + 7"),
            extended(" RHS COST -7").replace("ROWS", "OBJSENSE MAX\nROWS"),
        ),
        (
            LP.replace("End", "Bounds\n ORDER free\n SELL <= 4\nGeneral\n ORDER\nBin\n SELL\nEnd"),
            extended("BOUNDS\n LI B ORDER -1e30\n BV B SELL"),
        ),
    ],
)
def test_lp_cores(caplog, lp, mps):
    costs = extended(" SELL COST -2 .5\n SELL COST -4 .5", STOCH)
    assert arrays(lp, stoch=costs) == arrays(mps, stoch=costs)
    assert caplog.messages == []


def test_an_lp_core_with_indexed_names():
    folder = toy.write(*(text.replace("ORDER", "x[1,a]") for text in (LP, TIME, STOCH)))
    (folder / "toy.cor").rename(folder / "toy.lp")
    assert decomp.solve(decomp.load(folder / "toy.lp")).plan == {"x[1,a]": pytest.approx(30)}


def test_an_lp_column_outside_the_objective_is_mentioned(caplog):
    arrays(LP.replace("SELL <=", "SELL + MORE <="))
    assert "'MORE' is taken for a second-period column" in caplog.text

"""Changes to a base problem, each of a kind that troubles floating-point solvers."""

from dataclasses import replace
from fractions import Fraction
from math import inf

from tests.fuzz.exact import Column, Row
from tests.fuzz.shapes import add_first, add_row, add_second, add_slacks, add_to_row


def penalty(random, base):
    price = 10 ** random.randint(4, 9)
    add_slacks(random, base, lambda: price // random.choice([1, 1, 2, 5]), random.choice([0.6, 1]))


def big_m(random, base):
    """A binary of either stage opens a column or lifts a row."""
    big = 10 ** random.randint(4, 9)
    switch = _add(random, base, Column(random.randint(1, 40) * base.money, 0, 1, True))
    i = _any_row(random, base)
    sign = _easing(base, i)
    kind = random.choice(["opens", "opens", "lifts", "lifts unless"])
    if kind == "opens":
        flow = Column(random.randint(0, 5), 0, random.choice([inf, 30 * base.money]))
        is_first = switch < len(base.first) and random.random() < 0.5
        j = add_first(base, flow) if is_first else add_second(base, flow)
        add_to_row(base, i, j, sign)
        add_row(base, Row(((j, 1), (switch, -big)), upper=0))
        if random.random() < 0.5:
            _demand(random, base, j)
        return
    for scenario in base.scenarios:
        row = scenario.rows[i]
        side = row.lower if sign > 0 else row.upper
        if kind == "lifts":
            terms = (*row.terms, (switch, sign * big))
        else:
            terms, side = (*row.terms, (switch, -sign * big)), side - sign * big
        scenario.rows[i] = Row(terms, lower=side) if sign > 0 else Row(terms, upper=side)
    if kind == "lifts unless":
        _change(base, switch, lambda column: replace(column, cost=-column.cost))


def prohibitive(random, base):
    price, integer = 10 ** random.randint(8, 12), random.random() < 0.6
    j = _add(random, base, Column(price, 0, random.choice([1, 1, 5, inf]), integer))
    if random.random() < 0.8:
        i = _any_row(random, base)
        add_to_row(base, i, j, _easing(base, i) * random.randint(1, 4) * base.money)


def open_columns(random, base):
    """Drop bounds, or state them as rows, which leaves the column free but the problem alike."""
    for j in range(_width(base)):
        if random.random() < 0.5:
            continue
        if random.random() < 0.4:
            _bounds_to_row(base, j)
        else:
            sides = random.choice([{"upper": inf}] * 3 + [{"lower": -inf, "upper": inf}])
            _change(base, j, lambda column, sides=sides: replace(column, **sides))


def far_optimum(random, base):
    """Add a newsvendor with a huge demand, or move a first-stage column far from zero."""
    far = 10 ** random.randint(4, 8)
    if random.random() < 0.5:
        j = random.randrange(len(base.first))
        shift = random.choice([-1, 1]) * far
        _change(base, j, lambda c: replace(c, lower=c.lower + shift, upper=c.upper + shift))
        for scenario in base.scenarios:
            moves = [shift * dict(row.terms).get(j, 0) for row in scenario.rows]
            scenario.rows = [
                Row(row.terms, row.lower + move, row.upper + move)
                for row, move in zip(scenario.rows, moves, strict=True)
            ]
        _bounds_to_row(base, j)
        return
    lot = random.choice([1, 1, far // 10])
    stock = add_first(base, Column(random.randint(1, 5), integer=random.random() < 0.3))
    sales = add_second(base, Column(-random.randint(4, 12) * lot, integer=random.random() < 0.5))
    add_row(base, Row(((stock, -1), (sales, lot)), upper=0))
    _change(base, sales, lambda c: replace(c, upper=random.randint(5, 30) * far // 10 // lot))


def huge_bounds(random, base):
    for j in random.sample(range(_width(base)), 2):
        huge = 10 ** random.randint(7, 19)
        if random.random() < 0.6:
            _bounds_to_row(base, j)
        sides = random.choice([{"upper": huge}, {"lower": -huge, "upper": huge}])
        _change(base, j, lambda column, sides=sides: replace(column, **sides))


def zero_probability(random, base):
    if len(base.scenarios) == 1:
        (only,) = base.scenarios
        base.scenarios.append(replace(only, columns=list(only.columns), rows=list(only.rows)))
    ignored = random.sample(base.scenarios, random.randint(1, min(len(base.scenarios) - 1, 5)))
    for scenario in ignored:
        scenario.weight = 0
    if random.random() < 0.5:
        add_second(base, Column(1, integer=random.random() < 0.5))
        for scenario in ignored:
            scenario.columns[-1] = replace(scenario.columns[-1], cost=-random.randint(1, 9))


def ray(random, base):
    """Two columns that can grow together, at a gain that is mostly positive and may be slight."""
    price, gain = random.randint(2, 90), random.choice([1, 1, 1, 5, 0, -1])
    ratio = random.randint(1, 3)
    stages = random.choice([(add_first,) * 2, (add_first, add_second), (add_second,) * 2])
    bought = stages[0](base, Column(price, integer=random.random() < 0.4))
    sold = stages[1](base, Column(-price * ratio - gain, integer=random.random() < 0.4))
    add_row(base, Row(((bought, -1), (sold, ratio)), upper=random.randint(0, 5)))


def contradiction(random, base):
    """Scenarios that want different plans, or a row that only fractions can meet."""
    if len(base.scenarios) > 1 and random.random() < 0.6:
        j = random.randrange(len(base.first))
        link = add_second(base, Column(random.randint(-3, 3), 0, 1, random.random() < 0.5))
        terms, level = ((j, 1), (link, 1)), random.randint(0, 2) * base.money
        add_row(base, Row(terms, upper=level))
        base.scenarios[-1].rows[-1] = Row(terms, lower=level + Fraction(random.randint(4, 8), 4))
        return
    one = add_first(base, Column(random.randint(-3, 3), 0, 4, True))
    other = _add(random, base, Column(random.randint(-3, 3), 0, 4, True))
    add_row(base, Row(((one, 2), (other, -2)), 1, 1))


def parity(random, base):
    """Unbounded integers whose relaxation can be rounded up for ever."""
    up, down = (add_first(base, Column(random.randint(1, 3), integer=True)) for _ in range(2))
    odd = add_first(base, Column(random.randint(4, 12), 0, 1, True))
    side = random.choice([3, 5, 7])
    add_row(base, Row(((up, 2), (down, -2), (odd, 1)), side, side))


def _add(random, base, column):
    return random.choice([add_first, add_second])(base, column)


def _width(base):
    return len(base.first) + len(base.scenarios[0].columns)


def _any_row(random, base):
    return random.randrange(min(len(base.scenarios[0].rows), 3))


def _easing(base, i):
    """Return the sign with which a column helps to meet a row."""
    return 1 if base.scenarios[0].rows[i].upper == inf else -1


def _demand(random, base, j):
    """Make a column worth having: what it leaves of a demand is dear."""
    short = add_second(base, Column(random.randint(6, 20)))
    for scenario in base.scenarios:
        scenario.rows.append(Row(((j, 1), (short, 1)), lower=random.randint(1, 9) * base.money))


def _change(base, j, changed):
    if j < len(base.first):
        base.first[j] = changed(base.first[j])
        return
    for scenario in base.scenarios:
        scenario.columns[j - len(base.first)] = changed(scenario.columns[j - len(base.first)])


def _bounds_to_row(base, j):
    if (base.first + base.scenarios[0].columns)[j].lower == -inf:
        return
    for scenario in base.scenarios:
        column = (base.first + scenario.columns)[j]
        scenario.rows.append(Row(((j, 1),), column.lower, column.upper))
    _change(base, j, lambda column: replace(column, lower=-inf, upper=inf))

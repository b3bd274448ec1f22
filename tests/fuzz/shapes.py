"""Small random base problems of ordinary numbers, to which the twists add trouble."""

from dataclasses import replace
from fractions import Fraction
from math import inf

from tests.fuzz.base import Base, Scenario
from tests.fuzz.exact import Column, Row


def plain(random):
    first = _columns(random, random.randint(1, 3), random.choice([0, 0.5, 1]))
    second = _columns(random, random.randint(1, 3), random.choice([0, 0.5, 1]))
    return _problem(random, first, second, random.randint(1, 4))


def batches(random):
    """A continuous first stage and integer recourse that comes in large batches."""
    batch = random.choice([1, 1, 2, 3, 7]) * 10 ** random.randint(2, 4)
    batch = random.choice([batch, batch, 100_000])
    first = _columns(random, random.randint(1, 2), 0)
    second = _columns(random, random.randint(1, 2), 1)
    base = _problem(random, first, second, random.randint(1, 3), slacks=False)
    base.money = batch
    base.first = [replace(c, lower=c.lower * batch, upper=c.upper * batch) for c in first]
    for scenario in base.scenarios:
        scenario.columns = [replace(c, cost=c.cost * batch) for c in scenario.columns]
        scenario.rows = [
            Row(
                tuple((j, a if j < len(first) else a * batch) for j, a in row.terms),
                row.lower * batch,
                row.upper * batch,
            )
            for row in scenario.rows
        ]
    if random.random() < 0.3:
        add_slacks(random, base, lambda: random.randint(10, 40))
    return base


def many_different(random):
    """The truth enumerates the plans here, so there are only a few."""
    size = random.randint(1, 2)
    first = [Column(random.randint(-5, 5), 0, 3 if size == 1 else 1, True) for _ in range(size)]
    second = _columns(random, random.randint(1, 2), random.choice([0, 0.5, 1]))
    return _problem(random, first, second, random.choice([20, 20, 30, 50, 100, 200]), planted=True)


def repeat_scenarios(random, base):
    """Many scenarios for any first stage: the truth merges the copies."""
    copies = random.choices(base.scenarios, k=random.choice([20, 20, 30, 50, 100, 195]))
    base.scenarios += [replace(s, weight=s.weight * random.randint(1, 3)) for s in copies]
    random.shuffle(base.scenarios)


def add_slacks(random, base, price, share=1.0):
    """Let rows of the second stage be broken at a price; all of them gives complete recourse."""
    size = len(base.first)
    for i, row in enumerate(list(base.scenarios[0].rows)):
        is_shared = all(s.rows[i] == row for s in base.scenarios)
        if (is_shared and all(j < size for j, _ in row.terms)) or random.random() > share:
            continue
        cost = price()
        for sign, side in ((1, row.lower), (-1, row.upper)):
            if abs(side) != inf:
                add_to_row(base, i, add_second(base, Column(cost)), sign)


def add_second(base, column):
    """Give every scenario a column, and return its index in the rows."""
    for scenario in base.scenarios:
        scenario.columns.append(column)
    return len(base.first) + len(base.scenarios[0].columns) - 1


def add_first(base, column):
    """Add a first-stage column, which moves every second-stage index up by one."""
    index = len(base.first)
    base.first.append(column)
    for scenario in base.scenarios:
        scenario.rows = [
            replace(row, terms=tuple((j + (j >= index), a) for j, a in row.terms))
            for row in scenario.rows
        ]
    return index


def add_row(base, row):
    for scenario in base.scenarios:
        scenario.rows.append(row)


def add_to_row(base, i, j, coefficient):
    for scenario in base.scenarios:
        row = scenario.rows[i]
        scenario.rows[i] = replace(row, terms=(*row.terms, (j, coefficient)))


def _columns(random, number, integer_share):
    return [
        Column(
            random.randint(-9, 9),
            random.choice([0, 0, 0, 0, -2, 1]) if upper > 1 else 0,
            upper,
            random.random() < integer_share,
        )
        for upper in random.choices([1, 1, 3, 4, 6], k=number)
    ]


def _problem(random, first, second, count, slacks=True, planted=False):
    """Sides are mostly drawn around a hidden solution, or few problems would have one."""
    planted = planted or random.random() < 0.9
    width = len(first) + len(second)
    matrix = [_coefficients(random, width) for _ in range(random.randint(1, 3))]
    senses = random.choices(["<", ">", "range", "="], [4, 3, 2, 1], k=len(matrix))
    varies = {part for part in ("technology", "matrix", "cost", "bounds") if random.random() < 0.3}
    has_offsets = random.random() < 0.25
    x = [_inside(random, column) for column in first]
    shared = []
    if random.random() < 0.3:
        sense = random.choice(["<", "<", ">", "range", "="])
        shared.append(_row(random, _coefficients(random, len(first)), x, sense))

    def entry(j, a):
        is_random = ("technology" if j < len(first) else "matrix") in varies
        return a + is_random * random.randint(-1, 1)

    scenarios = []
    for _ in range(count):
        columns = [
            replace(
                column,
                cost=column.cost + ("cost" in varies) * random.randint(-4, 4),
                upper=column.upper + ("bounds" in varies) * random.randint(0, 2),
            )
            for column in second
        ]
        point = [_inside(random, column) for column in first + columns]
        if planted:
            point[: len(x)] = x
        rows = [
            _row(random, [entry(j, a) for j, a in enumerate(line)], point, sense)
            for line, sense in zip(matrix, senses, strict=True)
        ]
        offset = has_offsets * random.randint(-50, 50)
        scenarios.append(Scenario(random.randint(1, 9), columns, rows + shared, offset))
    base = Base(list(first), scenarios)
    if slacks and random.random() < 0.25:
        add_slacks(random, base, lambda: random.randint(10, 40))
    return base


def _coefficients(random, width):
    line = [random.randint(-4, 4) for _ in range(width)]
    return line if any(line) else _coefficients(random, width)


def _inside(random, column):
    steps = 1 if column.integer else 4
    return Fraction(random.randint(column.lower * steps, column.upper * steps), steps)


def _row(random, coefficients, point, sense):
    activity = sum(a * value for a, value in zip(coefficients, point, strict=True))
    below, above = (Fraction(random.randint(0, 16), 4) * (sense != "=") for _ in range(2))
    return Row(
        tuple((j, a) for j, a in enumerate(coefficients) if a),
        -inf if sense == "<" else activity - below,
        inf if sense == ">" else activity + above,
    )

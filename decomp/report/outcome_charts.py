"""The figure of a plan's spread over the scenarios."""

from collections.abc import Iterator

import numpy as np

from decomp.report import drawing
from decomp.report.drawing import Chart, colour, new_chart
from decomp.report.outcomes import FEW, Outcomes, percent_style


def spread(outcomes: Outcomes) -> Iterator[Chart]:
    """Few scenarios get a bar each, and many a histogram."""
    if outcomes.known is None or outcomes.probabilities is None or len(outcomes.values) < 2:
        return
    words, (values, weights) = outcomes.presenter, outcomes.known
    title = f"{words.quantity.capitalize()} by scenario"
    if len(outcomes.values) <= FEW:
        note = f"Each scenario's probability is in brackets. {outcomes.origin}".strip()
        chart, axes = new_chart(title, note=note)
        chances, keys = outcomes.probabilities, words.scenario_keys(len(outcomes.values))[1]
        style = percent_style(chances.tolist())
        names = [
            f"{name[0] if any(name) else f'scenario {number}'} ({chance:{style}})"
            for (number, *name), chance in zip(keys, chances, strict=True)
            if chance > 0
        ]
        axes.barh(range(len(values)), values, 0.65, color=colour(4))
        drawing.name_rows(chart, axes, names, pitch=17)
        axes.grid(axis="x")
    else:
        note = f"{len(values):,} scenarios. {outcomes.origin}".strip()
        chart, axes = new_chart(title, height=2.3, note=note)
        # Values that differ only by rounding would leave no room for bins.
        middle = float(values.min() + values.max()) / 2
        reach = max(0.500001 * float(np.ptp(values)), 1e-3 * abs(middle)) or 1.0
        edges = np.linspace(middle - reach, middle + reach, min(4 + int(len(values) ** 0.5), 30))
        axes.hist(values, edges, weights=100 * weights, color=colour(4), edgecolor="white")
        axes.set(ylabel="probability (%)")
    mean = float(values @ weights)
    axes.axvline(mean, color="black", lw=1, ls="--", label=f"mean, {words.amount(mean)}")
    drawing.amounts(axes, "x", words.quantity, words.unit)
    drawing.own_legend(chart, axes)
    yield chart

"""A benchmark as a fragment of HTML, for a notebook."""

from jinja2 import Environment, StrictUndefined

from decomp.experiments.benchmark.result import BenchmarkResult
from decomp.report.benchmark_tables import tables

_TEMPLATE = """\
{% for table in tables %}
<h4>{{ table.title }}</h4>
<table>
<thead><tr>{% for heading in table.header %}<th>{{ heading }}</th>{% endfor %}</tr></thead>
<tbody>
{% for row in table.cells %}
<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}
</tbody>
</table>
{% if table.note %}<p>{{ table.note }}</p>{% endif %}
{% endfor %}
"""


def render(result: BenchmarkResult) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_TEMPLATE).render(tables=tables(result)[0])

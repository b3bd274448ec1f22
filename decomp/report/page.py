"""One self-contained HTML page."""

from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from decomp.core.table import Table, printable
from decomp.report.drawing import Chart
from decomp.store.record import Record


def render_page(
    record: Record, main: list[Table], further: list[Table], charts: list[Chart]
) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=printable(f"decomp {record.kind}: {record.inputs['source']}"),
        created=record.environment["created"],
        main=main,
        further=further,
        # As images, figures cannot run anything or clash over their element ids.
        images=[(chart.title, b64encode(chart.to_bytes("svg")).decode()) for chart in charts],
    )

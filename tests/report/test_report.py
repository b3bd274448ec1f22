import base64
import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import SMALL

HOSTILE = "=<script>$x^_{&%\\[b]"
SAMPLES = ["--replications", 2, "--scenarios", 2, "--reference", 5]


def figures(page):
    images = re.findall(r'alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', page)
    return {
        title: "\n".join(ElementTree.fromstring(base64.b64decode(svg)).itertext())
        for title, svg in images
    }


@pytest.mark.parametrize(
    ("arguments", "titles"),
    [
        (["solve"], ["Bound and incumbent", "Time per rank", "CO2", "Schedule in scenario 3"]),
        (["saa", *SAMPLES], ["confidence intervals"]),
        (["compare"], ["Bound and incumbent"]),
        (["compare", *SAMPLES], ["confidence intervals", "Performance profile"]),
        (
            ["study", *SAMPLES, "--cases", "tax,flat"],
            ["Northern Sea Route", "confidence intervals"],
        ),
        (
            ["study", *SAMPLES, "--cases", "flat", "--sweep", "fuel_usd_per_t=100,300"],
            ["Sensitivity"],
        ),
    ],
)
@pytest.mark.slow
def test_each_kind_of_result_has_its_page_and_exports(cli, case, arguments, titles):
    assert cli(*arguments, case, "-o", "r.h5").code == 0
    assert cli("report", "r.h5", "--pdf", "figures").code == 0
    page = Path("r.html").read_text()
    drawn = figures(page)
    assert all(any(part in title for title in drawn) for part in titles)
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert [path.read_bytes()[:4] for path in Path("figures").iterdir()] == [b"%PDF"] * len(drawn)
    assert cli("show", "r.h5", "--csv", "csv", "--latex", "tex").code == 0
    assert (
        len(list(Path("csv").iterdir()))
        == len(list(Path("tex").iterdir()))
        == page.count("<table>")
    )
    cli("report", "r.h5").refused("r.html", "--force")


def test_names_stay_text(cli):
    Path("odd.json").write_text(SMALL.read_text().replace("V2", HOSTILE.replace("\\", "\\\\")))
    assert HOSTILE in cli("solve", "odd.json", "-o", "r.h5").out
    cli("report", "r.h5")
    cli("show", "r.h5", "--csv", ".", "--latex", ".")
    page = Path("r.html").read_text()
    assert "<script" not in page
    assert "=&lt;script&gt;" in page
    assert any(HOSTILE in text for text in figures(page).values())
    assert f"'{HOSTILE}" in [
        row[0] for row in csv.reader(Path("plan.csv").read_text().splitlines())
    ]
    assert r"\$x\textasciicircum{}\_\{\&\%\textbackslash{}{[}b]" in Path("plan.tex").read_text()

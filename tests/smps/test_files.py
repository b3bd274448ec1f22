"""Finding and unpacking the three files."""

import gzip
from itertools import product
from pathlib import Path

import pytest

import decomp
from tests.smps.toy import CORE, STOCH, TIME

DOCUMENT = {"format": "decomp-smps/1", "files": [CORE, TIME, STOCH], "sample": None}


def write(*names, texts=(CORE, TIME, STOCH)):
    for name, text in zip(names, texts, strict=False):
        Path(name).parent.mkdir(exist_ok=True)
        is_packed = name.lower().endswith(".gz")
        Path(name).write_bytes(gzip.compress(text.encode()) if is_packed else text.encode())
    return names


@pytest.mark.parametrize("packed", list(product(["", ".gz"], repeat=3)))
def test_any_of_the_files_may_be_packed(packed):
    names = write(*(f"a.{end}{gz}" for end, gz in zip(("cor", "tim", "sto"), packed, strict=True)))
    write("i.smps.gz", texts=["\n".join(names)])
    write("j.smps", texts=["a.cor\na.tim\na.sto"])
    for path in (".", *names, names, "i.smps.gz", "j.smps"):
        assert decomp.load(path).to_document() == DOCUMENT


@pytest.mark.parametrize(
    "names", ["A.COR A.TIM A.STO", "a.mps a.time a.sce", "a.MPS.GZ A.tim a.st2"]
)
def test_endings(names):
    for path in (".", *write(*names.split())):
        assert decomp.load(path).to_document() == DOCUMENT


def test_files_of_any_name():
    core, time, stoch = write("one/my model.txt", "two/periods", "draws.dat")
    write("one/i.smps", texts=["* ours\r\n..\\draws.dat\r\n\r\nmy model.txt\r\n../two/periods"])
    assert decomp.load(core=core, time=time, stoch=stoch).to_document() == DOCUMENT
    assert decomp.load([stoch, core, time]).to_document() == DOCUMENT
    assert decomp.load("one/i.smps").to_document() == DOCUMENT


def test_a_named_file_replaces_the_index_s():
    write("a.cor", "b.tim", "c.sto")
    write("i.smps", texts=["a.cor b.tim gone.sto"])
    assert decomp.load("i.smps", stoch="c.sto").to_document() == DOCUMENT
    assert decomp.load(["c.sto", "i.smps"]).to_document() == DOCUMENT


@pytest.mark.parametrize(
    "command",
    [
        "evaluate --plan plan.json",
        "compare --methods extensive",
        "saa --replications 2",
        "scaling --repeats 1",
    ],
)
def test_every_command_takes_three_files(cli, command):
    names = write("a.cor", "b.tim", "c.sto")
    Path("plan.json").write_text('{"ORDER": 1}')
    assert tuple(cli(*command.split(), *names, "--json").json["files"].values()) == names


def test_a_rival_file_is_mentioned(caplog):
    write("a.cor", "a.tim", "a.sto")
    write("a.sto.gz", texts=[STOCH.replace("30.0", "40.0")])
    assert decomp.load("a.cor").to_document() == DOCUMENT
    assert "taking a.sto and not a.sto.gz" in caplog.text


def test_an_mps_core_of_the_very_name_goes_before_a_prefix(cli):
    write("a-2.mps", "a-2.tim", "a-2.sto")
    write("a.cor")
    assert decomp.load("a-2.sto").files["core"] == "a-2.mps"
    # A fault in it is reported, and is no reason to read another core.
    write("a-2.mps", texts=[CORE.replace("-3.0", "-3,0")])
    cli("solve", "a-2.sto").refused("a-2.mps: line 10")


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        ("a.cor", ["several stoch files fit (a-1.sto, a-2.sto)", "--stoch FILE"]),
        ("a-1.sto a-2.sto", ["both taken for the stoch file"]),
        ("a-1.sto --core gone.cor", ["gone.cor: no such file"]),
        ("z.sto", ["no time file", "--time FILE"]),
        ("", ["no problem is named"]),
        ("short.smps", ["short.smps: lists no stoch file"]),
        ("wrong.smps", ["wrong.smps: line 2: no such file: gone.tim"]),
        ("loop.smps", ["loop.smps: line 1", "another index"]),
        ("t.json --core a.cor", ["t.json: only an SMPS problem"]),
    ],
)
def test_unclear_names_are_refused(cli, arguments, phrases):
    write("a.cor", "a.tim", "a-1.sto", "a-2.sto", "z.sto", texts=[CORE, TIME, *[STOCH] * 3])
    texts = ["a.cor\na.tim", "a.cor\ngone.tim\nz.sto", "loop.smps", "{}"]
    write("short.smps", "wrong.smps", "loop.smps", "t.json", texts=texts)
    cli("solve", *arguments.split()).refused(*phrases)


PACKED = gzip.compress(STOCH.encode(), mtime=0)


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (PACKED[:-12], "end early"),
        (PACKED[:-8] + bytes(8), "damaged gzip"),
        (PACKED[:10] + b"\xff" * 40, "damaged gzip"),
        (gzip.compress(b" " * 2**21), "limit of 1 MiB once unpacked"),
        (b"\xfd7zXZ\0", "packed with xz"),
    ],
    ids=["cut", "checksum", "noise", "bomb", "xz"],
)
def test_bad_archives_are_refused(cli, monkeypatch, content, phrase):
    monkeypatch.setattr("decomp.core.text.MAX_FILE_BYTES", 2**20)
    write("a.cor", "a.tim")
    Path("a.sto.gz").write_bytes(content)
    cli("solve", "a.cor").refused("a.sto.gz", phrase)

"""The Atlantic example, as a case and as an instance."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from decomp.models.tramp.case.draft import Draft, draft_of
from decomp.models.tramp.case.reading import read_contents, to_instance
from decomp.models.tramp.case.writing import UNITS, write_draft
from decomp.models.tramp.instance import Instance
from decomp.models.tramp.settings import with_settings
from decomp.scenarios import atlantic


def atlantic_example(settings: Mapping[str, str]) -> tuple[Instance, Draft]:
    """With overrides the draft is the instance's, so it has lump sums and fuel per mile."""
    remarks = [*atlantic.REMARKS, UNITS]
    draft = Draft(remarks, dict(atlantic.SETTINGS), atlantic.tables())
    # Through the reader, so that the example is just what a user's copy of it would be.
    with TemporaryDirectory() as folder:
        write_draft(Path(folder), draft, overwrite=False, xlsx=False)
        instance = with_settings(to_instance(read_contents(Path(folder), {})), settings)
    return instance, draft_of(instance, 1, remarks) if settings else draft

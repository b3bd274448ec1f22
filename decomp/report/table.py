"""Tables live in the core, since results show themselves through them."""

from decomp.core.table import Table, printable, slug

__all__ = ["Table", "printable", "slug"]

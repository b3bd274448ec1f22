"""JSON data as an HDF5 tree that plain h5py reads. docs/formats.md gives the layout."""

import io
import json
import math
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from decomp.core.errors import InputError
from decomp.core.text import write_bytes

# These hold users' names as keys, which HDF5 paths cannot always spell.
_ALWAYS_JSON = frozenset({"document", "plan", "scenario_details", "measures", "settings"})


def write_tree(path: Path, name: str, version: int, tree: dict[str, Any]) -> None:
    """Build the file in memory and rename it into place, so no failure leaves half of one."""
    image = io.BytesIO()
    with h5py.File(image, "w", track_order=True) as file:
        file.attrs["format"], file.attrs["version"] = name, version
        for key, value in tree.items():
            _write(file, key, value)
    write_bytes(path, image.getvalue())


def is_hdf5(path: Path) -> bool:
    return path.is_file() and bool(h5py.is_hdf5(path))


def read_tree(path: Path, name: str, version: int) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if str(file.attrs.get("format")) != name:
                raise InputError(f"{path}: an HDF5 file, but not a {name} file")
            if (found := int(file.attrs["version"])) > version:
                raise InputError(
                    f"{path}: format version {found} is newer than this release reads "
                    f"({version}); upgrade decomp"
                )
            return {key: _read(node) for key, node in file.items()}
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: not a readable {name} file: {error}") from None


def _write(parent: Any, key: str, value: Any) -> None:
    if value is None:
        parent[key] = h5py.Empty("f8")
    elif isinstance(value, np.ndarray):
        parent.create_dataset(key, data=value).attrs["layout"] = "array"
    elif key in _ALWAYS_JSON:
        _write_json(parent, key, value)
    elif isinstance(value, list | tuple):
        _write_list(parent, key, list(value))
    elif _is_record(value):
        group = parent.create_group(key, track_order=True)
        for name, member in value.items():
            _write(group, name, member)
    elif isinstance(value, float) or _is_integer(value) or _is_text(value):
        parent[key] = value
    else:
        _write_json(parent, key, value)


def _write_list(parent: Any, key: str, items: list[Any]) -> None:
    if all(map(_is_integer, items)):
        parent[key] = np.array(items)
    elif all(item is None or isinstance(item, float) or _is_exact(item) for item in items):
        parent[key] = np.array(items, dtype=float)
        if not any(isinstance(item, float) for item in items):
            parent[key].attrs["layout"] = "integers"
    elif all(map(_is_text, items)):
        parent.create_dataset(key, data=items, dtype=h5py.string_dtype())
    elif all(_is_record(item) and item and item.keys() == items[0].keys() for item in items):
        group = parent.create_group(key, track_order=True)
        group.attrs["layout"] = "columns"
        for name in items[0]:
            _write(group, name, [item[name] for item in items])
    elif all(isinstance(item, list | tuple) for item in items):
        group = parent.create_group(key)
        group.attrs["layout"] = "ragged"
        group["offsets"] = [0, *accumulate(map(len, items))]
        _write_list(group, "values", [member for item in items for member in item])
    else:
        _write_json(parent, key, items)


def _write_json(parent: Any, key: str, value: Any) -> None:
    parent.create_dataset(key, data=json.dumps(value)).attrs["layout"] = "json"


def _is_record(value: Any) -> bool:
    return isinstance(value, dict) and all(key.isidentifier() for key in value)


def _is_integer(value: Any) -> bool:
    return isinstance(value, int) and abs(value) < 2**63


def _is_exact(value: Any) -> bool:
    return isinstance(value, int) and abs(value) <= 2**53


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and value.isprintable()


def _read(node: Any) -> Any:
    layout = node.attrs.get("layout")
    if isinstance(node, h5py.Group):
        members = {key: _read(member) for key, member in node.items()}
        if layout == "columns":
            rows = zip(*members.values(), strict=True)
            return [dict(zip(members, row, strict=True)) for row in rows]
        if layout == "ragged":
            return [members["values"][a:b] for a, b in pairwise(members["offsets"])]
        return members
    if node.shape is None:
        return None
    if layout == "array":
        return node[()]
    if layout == "json":
        return json.loads(node[()])
    if h5py.check_string_dtype(node.dtype):
        return node.asstr()[()].tolist() if node.shape else node.asstr()[()]
    values = node[()].tolist()
    if not node.shape:
        return values
    return [None if math.isnan(v) else int(v) if layout == "integers" else v for v in values]

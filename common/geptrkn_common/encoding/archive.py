"""The NPZ reply: `t`, an array for each name, `values.NAME` for a sweep, and the rest in `reply.json`."""

import io
import zipfile

import numpy as np
import orjson

from geptrkn_common.columns import free_name
from geptrkn_common.encoding.reply import dump_json, from_document, to_document
from geptrkn_common.result import Result, SweepResult

_REST = "reply.json"


def to_npz(result: Result | SweepResult) -> bytes:
    rest = to_document(result)
    arrays = {"t": rest.pop("t")}
    arrays.update({free_name(name, "solution", ("t",)): a for name, a in rest.pop("solution").items()})
    arrays.update({f"values.{name}": values for name, values in rest.pop("values", {}).items()})
    arrays[_REST] = np.array(dump_json(rest))

    # np.savez takes names as keyword arguments, where `file` and `allow_pickle` mean something else.
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
    return buffer.getvalue()


def from_npz(data: bytes) -> Result | SweepResult:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        arrays = dict(archive)
    document = orjson.loads(arrays.pop(_REST).item())
    document.update(t=arrays.pop("t"), solution={})
    if "failures" in document:
        document["values"] = {}
    for key, values in arrays.items():
        section, _, name = key.rpartition(".")
        document.setdefault(section or "solution", {})[name] = values
    return from_document(document)

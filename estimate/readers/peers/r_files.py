"""The lists in an .rds or .RData file. They are read as data, with no R, and nothing in them is run."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from typing import Any

from estimate.data import limits
from estimate.errors import InputError

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_OPENING = re.compile(rb"(RD[AX][23]\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n)")


def _unpacked(raw: bytes, size: int) -> bytes:
    opener = next((opener for mark, opener in _PACKED.items() if raw.startswith(mark)), None)
    return bytes(opener(io.BytesIO(raw)).read(size)) if opener else raw[:size]


def is_r_file(raw: bytes) -> bool:
    try:
        return bool(_OPENING.match(_unpacked(raw, 32)))
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        return False


def input_lists(raw: bytes, source: str) -> dict[str, dict[str, Any]]:
    """Each list that has `obsC`, by its name. One that is the whole file has none."""
    import rdata

    try:
        plain = _unpacked(raw, limits.FILE_BYTES + 1)
        if len(plain) > limits.FILE_BYTES:
            raise ValueError(f"it unpacks to over {limits.FILE_BYTES / 1e6:.0f} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_data(plain, extension=".rda" if plain.startswith(b"RD") else ".rds")
            whole = rdata.conversion.convert(parsed, default_encoding="utf-8")
    except Exception as error:  # the library has no one error for a damaged file
        raise InputError(
            f"{source} cannot be read as R data ({error}). Save the input list alone, with saveRDS(inp)."
        ) from None
    found: dict[str, dict[str, Any]] = {}

    def search(item: Any, name: str, depth: int) -> None:
        if hasattr(item, "columns"):
            item = {key: column.to_numpy() for key, column in item.items()}
        if isinstance(item, dict) and "obsC" in item:
            found[name] = {str(key): value for key, value in item.items() if value is not None}
        elif isinstance(item, dict) and depth < 3:
            for key, value in item.items():
                search(value, str(key) if key not in found else f"{name}.{key}", depth + 1)

    search(whole, "", 0)
    if not found:
        raise InputError(
            f"{source} holds no SPiCT input list: nothing in it has 'obsC'. Save one with saveRDS(inp)."
        )
    return found

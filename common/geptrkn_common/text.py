"""Bytes as editors and shells save them, to text."""

import codecs

from geptrkn_common.errors import invalid

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A request begins with ASCII, so without a mark the places of its first zero bytes tell the encoding.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def decode_text(data: bytes, field: str = "body", fallback: str = "utf-8") -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; unmarked text is `fallback`.

    A legacy code page is never guessed: the same byte is µ in one and ╡ in another.
    """
    encoding = _marked_encoding(data) or fallback
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, errors="replace")
        line = before.count("\n") + 1
        cause = "It may be in a Windows code page" if encoding == "utf-8" else "It may be cut short"
        raise invalid(
            field,
            f"The text is not valid {encoding.upper()}: line {line} holds the byte "
            f"0x{data[error.start]:02X}. {cause}; save it with the UTF-8 encoding.",
            column=len(before) - before.rfind("\n"),
            line=line,
        ) from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) < 4:
        return None
    return _ZERO_PATTERNS.get((data[0] == 0, data[1] == 0, data[2] == 0, data[3] == 0))

"""A user's text, and faults at places in it."""

import re
from dataclasses import dataclass

from geptrkn_common.errors import InvalidRequest, invalid

_LINE_BREAK = re.compile("\r\n|[\r\n\x85\u2028\u2029]")


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


@dataclass(frozen=True, slots=True)
class Text:
    field: str
    """Where in the request it is."""
    content: str

    def fault(self, position: int, detail: str) -> InvalidRequest:
        lines = _LINE_BREAK.split(self.content[:position])
        return invalid(self.field, detail, column=len(lines[-1]) + 1, line=len(lines))

    def excerpt(self, start: int, end: int) -> str:
        return shortened(" ".join(self.content[start : min(end, start + 200)].split()))

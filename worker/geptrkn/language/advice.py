"""Guesses at what a user meant, for error messages."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice

from geptrkn.language.calls import ARGUMENTS, CONSTANTS
from geptrkn.language.characters import is_raised
from geptrkn.language.text import shortened

SHELL_ATE_QUOTES = "If a shell removed the quotes, write y_t for y' and y_tt for y''."

_MOST_CANDIDATES = 2000
_PRIME = "A prime goes straight after a name, as in y' or y'(t). Expand the derivative of anything else."
_INSTEAD_OF_CHARACTER = {
    "'": _PRIME,
    '"': _PRIME,
    "`": "Write a derivative with a straight quote, as in y'.",
    ".": "Write functions and constants bare, as in sin(x) and pi, and products with *.",
    "|": "Write abs(x) for |x|, and `or` between conditions.",
    "&": "Write `and` between conditions.",
    "!": "Write `not` before a condition, or != for unequal. There is no factorial.",
    "~": "Write `not` before a condition, or != for unequal.",
    "%": "Write mod(a, b) for a remainder. A comment starts with #.",
    "{": "Use round brackets.",
    "}": "Use round brackets.",
    "\\": "LaTeX is not read: write sin(x), mu and a/b with no backslash.",
    "$": "LaTeX is not read: write the equation as plain text.",
    ":": "Define a name with = alone. There are no slices: use u[0], shift(u, k) or roll(u, k).",
    "?": "Write a choice as where(condition, a, b). If this was a symbol, save the text as UTF-8.",
    "°": "Angles are in radians: write 30*pi/180.",
    "\ufffd": "The text was decoded wrongly before it arrived. Save it as UTF-8.",
}
_INSTEAD_OF_FUNCTION = {
    "sec": "1/cos(x)",
    "csc": "1/sin(x)",
    "cosec": "1/sin(x)",
    "cot": "1/tan(x)",
    "sech": "1/cosh(x)",
    "csch": "1/sinh(x)",
    "coth": "1/tanh(x)",
    "sgn": "sign(x)",
    "lg": "log10(x)",
    "fabs": "abs(x)",
    "round": "floor(x + 0.5)",
    "power": "x^y",
    "minimum": "min(x, y)",
    "maximum": "max(x, y)",
    "clip": "min(max(x, low), high)",
    "mean": "sum(u)/n",
    "norm": "sqrt(sum(u^2))",
    "dot": "u @ v",
    "diff": "y' for a derivative",
    "if": "where(condition, a, b)",
    "piecewise": "where(condition, a, b)",
}
_USUAL_INDEPENDENT = frozenset({"t", "x", "r", "s", "z", "time", "tau", "τ", "xi", "ξ", "eta", "η"})
_DECIMAL_COMMA = re.compile(r"([0-9]{1,20}),([0-9]{1,20})")


def on_character(original: str, cleaned: str) -> str:
    remedy = _INSTEAD_OF_CHARACTER.get(original) or ""
    if is_raised(original):
        remedy = "Only whole numbers can be raised like this. Write other powers as x^(a)."
    elif not remedy and cleaned != "?":
        remedy = _INSTEAD_OF_CHARACTER.get(cleaned, "")
    described = repr(original) if original.isascii() else f"{original!r} (U+{ord(original):04X})"
    return f"{described} cannot be used here. {remedy or 'Remove it.'}"


def on_decimal_comma(content: str, comma: int) -> str:
    """A sentence if the comma at this position has digits on both sides, else nothing."""
    start = comma
    while start > max(comma - 20, 0) and content[start - 1] in "0123456789":
        start -= 1
    if not (match := _DECIMAL_COMMA.match(content, start)):
        return ""
    whole, part = match.groups()
    thousands = f", or {whole}{part} if the comma groups thousands" if len(part) == 3 and int(whole) else ""
    return f" Decimals take a point: write {whole}.{part}{thousands}."


def on_function(name: str) -> str:
    """A sentence if the name looks like a function from elsewhere, else nothing."""
    lower = name.lower()
    if lower != name and lower in ARGUMENTS:
        return f" Functions are in lower case: write {lower}(...)."
    return f" Write {_INSTEAD_OF_FUNCTION[lower]}." if lower in _INSTEAD_OF_FUNCTION else ""


def on_derivative(independent: str) -> str:
    return f" A derivative is written dy/d{independent} or y', for one name y."


def near_name(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name, or nothing."""
    candidates = {_spelled_out(other[:40]): other for other in islice(known, _MOST_CANDIDATES)}
    matches = get_close_matches(_spelled_out(name[:40]), candidates, n=1, cutoff=0.65)
    return f" Did you mean {shortened(candidates[matches[0]])}?" if matches else ""


def _spelled_out(name: str) -> str:
    """Lower case, with Greek letters by name: Ω0 is omega0."""
    words = (unicodedata.name(letter, "?").split()[-1] if "Α" <= letter <= "ω" else letter for letter in name)
    return "".join(words).lower().replace("lamda", "lambda")


def on_undefined(name: str, before_bracket: bool, known: Collection[str], independent: str) -> str:
    """Why a name has no value, and what to do."""
    if name in ARGUMENTS:
        return f"{name} is a function. Put its argument in round brackets: {name}(...)."
    message = f"{shortened(name)} is not defined."
    if name in ("if", "else"):
        return message + on_function("if")
    if before_bracket and (hint := on_function(name)):
        return message + hint
    if name == f"d{independent}" or (name == "d" and name not in known):
        message += on_derivative(independent)
    elif name[0] == "d" and name[1:] in _USUAL_INDEPENDENT:
        message += f' For derivatives by {name[1:]}, set independent to "{name[1:]}".'
    elif name[0] == "d" and name[1:] in known:
        message += f" Derivatives are by {independent}, unless independent names another variable."
    elif name in _USUAL_INDEPENDENT:
        message += f' If it is the independent variable, set independent to "{name}".'
    elif any("\u0400" <= letter <= "\u04ff" for letter in name):
        message += " It has a Cyrillic letter, which may look like a Latin one."
    elif product := as_product(name, known, before_bracket):
        message += product
    elif name[:3] in ARGUMENTS and name[3:] in known:
        message += f" Did you mean {name[:3]}({shortened(name[3:])})?"
    else:
        message += near_name(name, [*(ARGUMENTS if before_bracket else CONSTANTS), *known])
    if before_bracket:
        return f"{message} No function has that name. If it is a factor, add it to parameters."
    return f"{message} To give it a value, add it to parameters."


def as_product(name: str, known: Collection[str], before_bracket: bool = False) -> str:
    """A sentence if the name is known names side by side, as kx is, else nothing."""
    if len(name) > 24:
        return ""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        for start in list(splits):
            part = name[start:end]
            is_call = before_bracket and end == len(name) and part in ARGUMENTS
            if part in known or part in CONSTANTS or is_call:
                splits.setdefault(end, [*splits[start], part])
    factors = splits.get(len(name), [])
    return f" For a product, write {'*'.join(factors)}." if len(factors) > 1 else ""

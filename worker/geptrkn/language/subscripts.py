"""Decide which names like y_t and ẏ are derivatives. Others, like a stiffness k_t, are only names."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence, Set

from geptrkn.language.statement import Statement
from geptrkn.language.tokens import HIGHEST_ORDER, Mention

Aliases = dict[str, tuple[str, int]]
"""The unknown and the order that a name stands for."""

_DOTS = {"\u0307": 1, "\u0308": 2, "\u20db": 3}


def as_derivative(name: str, independent: str) -> tuple[str, int] | None:
    """The unknown and order that a name could stand for."""
    base, _, suffix = name.rpartition("_")
    order = len(suffix) // len(independent)
    if base and 0 < order <= HIGHEST_ORDER and suffix == independent * order:
        return base, order
    if not name.isascii():
        letters = unicodedata.normalize("NFD", name)
        if letters[1:2] in _DOTS and not letters[2:3].isalpha():
            return letters[0] + letters[2:], _DOTS[letters[1]]
    return None


def find_aliases(
    statements: Sequence[Statement],
    independent: str,
    parameters: Set[str],
    initial: Set[str],
    elsewhere: list[Mention],
) -> Aliases:
    """Find the aliases, and turn their mentions into those of derivatives."""
    mentions = [mention for statement in statements for mention in statement.mentions]
    primed = {mention.name for mention in mentions if mention.order}
    uses = Counter(mention.name for mention in mentions + elsewhere)
    possible = {
        name: derivative
        for name in [*uses, *initial]
        if name not in parameters and name not in primed and (derivative := as_derivative(name, independent))
    }
    if not possible:
        return {}
    valued = parameters | {statement.defines for statement in statements}
    unknowns = primed | {possible[name][0] if name in possible else name for name in initial}

    def is_derivative(mention: Mention) -> bool:
        return mention.order > 0 or (mention.name in possible and possible[mention.name][0] in unknowns)

    # With no initial value to go by, an equation that needs a derivative takes its likeliest one.
    for statement in statements:
        if any(map(is_derivative, statement.left.mentions if statement.defines else statement.mentions)):
            continue
        held = [m.name for m in statement.mentions if m.name in possible]
        if name := statement.defines:
            is_used_as_name = name in possible and uses[name] > 1 and possible[name][0] not in uses
            held = [name] if name in possible and not is_used_as_name else []
        if candidates := [possible[name] for name in held if possible[name][0] not in valued]:
            unknowns.add(max(candidates, key=lambda derivative: derivative[1])[0])
    aliases = {name: derivative for name, derivative in possible.items() if derivative[0] in unknowns}
    resolve_aliases(mentions + elsewhere, aliases)
    return aliases


def resolve_aliases(mentions: Iterable[Mention], aliases: Aliases) -> None:
    for mention in mentions:
        if not mention.order and mention.name in aliases:
            mention.name, mention.order = aliases[mention.name]
            mention.spelled = mention.spelled.rpartition("_")[0] or mention.name

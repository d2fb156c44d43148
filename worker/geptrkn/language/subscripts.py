"""Decide which names like y_t and ẏ are derivatives. Others, like a stiffness k_t, are only names."""

import unicodedata
from collections import Counter
from collections.abc import Sequence, Set

from geptrkn.language.characters import canonical
from geptrkn.language.statement import Statement
from geptrkn.language.tokens import HIGHEST_ORDER, Mention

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


def read_subscripts(
    statements: Sequence[Statement],
    independent: str,
    parameters: Set[str],
    initial: Set[str],
    elsewhere: Sequence[Mention],
) -> None:
    """Turn the mentions that are derivatives into those of their unknowns."""
    mentions = [mention for statement in statements for mention in statement.mentions]
    primed = {mention.name for mention in mentions if mention.order}
    uses = Counter(mention.name for mention in (*mentions, *elsewhere))
    possible = {
        name: derivative
        for name in (*uses, *initial)
        if name not in parameters and name not in primed and (derivative := as_derivative(name, independent))
    }
    for statement in statements:
        # In v' = g - k*v_t, the v_t is a name, such as a terminal velocity.
        if (left := statement.left.lone_name) and left.order:
            on_right = [possible.get(m.name, (m.name, m.order)) for m in statement.right.mentions]
            if not any(name == left.name and order > left.order for name, order in on_right):
                for mention in statement.right.mentions:
                    if possible.get(mention.name) == (left.name, left.order):
                        del possible[mention.name]
    if not possible:
        return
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
    subscripted = set()
    for mention in (*mentions, *elsewhere):
        if not mention.order and mention.name in possible and possible[mention.name][0] in unknowns:
            turn_into(mention, *possible[mention.name])
            subscripted.add(mention.name)
    _refuse_lookalikes(statements, independent, parameters, subscripted - primed)


def turn_into(mention: Mention, unknown: str, order: int) -> None:
    mention.key, mention.name, mention.order = unknown + "'" * order, unknown, order
    before_suffix = mention.spelled.rpartition("_")[0]
    mention.spelled = before_suffix if canonical(before_suffix) == unknown else unknown


def _refuse_lookalikes(
    statements: Sequence[Statement], independent: str, parameters: Set[str], subscripted: Set[str]
) -> None:
    """Beside y_tt, a parameter called y_t would pass for the derivative."""
    for statement in statements:
        for mention in statement.mentions:
            derivative = mention.key in parameters and as_derivative(mention.key, independent)
            if derivative and derivative[0] in subscripted:
                raise statement.left.text.fault(
                    mention.position,
                    f"{mention.shown} is ambiguous: it is a parameter, but it reads as a derivative. "
                    "Rename the parameter; a derivative's starting value goes in initial.",
                )

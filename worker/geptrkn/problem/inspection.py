"""What a text needs to become a request, for a form that grows its fields as the user types."""

from collections.abc import Sequence

from geptrkn.language import advice
from geptrkn.language.assembly import why_missing
from geptrkn.language.calls import ARGUMENTS, CONSTANTS
from geptrkn.language.outline import outline
from geptrkn.language.tokens import Mention
from geptrkn.limits import Limits
from geptrkn.problem.names import independent_name
from geptrkn.problem.reading import check_text_size, parse_equations


def inspect_equations(
    equations: str | Sequence[str], independent: str, limits: Limits
) -> dict[str, list[str]]:
    """The states that need initial values, the names that need to be parameters, and the definitions."""
    check_text_size([equations] if isinstance(equations, str) else equations, "equation text", limits)
    independent = independent_name(independent)
    statements = parse_equations(equations, independent, limits)
    found = outline(statements, independent, parameters=frozenset(), initial=frozenset())
    known = {independent, *CONSTANTS, *found.states, *found.order}
    parameters: dict[str, str] = {}
    for side in (side for sides in statements for side in sides):
        for mention in side.mentions:
            if mention.key in known:
                continue
            if mention.order or _is_misspelt_call(mention, side.text.content):
                raise side.text.fault(mention.position, why_missing(found, mention, []))
            parameters.setdefault(mention.name, mention.spelled)
    return {
        "states": list(found.states.values()),
        "parameters": list(parameters.values()),
        "definitions": [statement.left.mentions[0].spelled for statement in found.definitions.values()],
    }


def _is_misspelt_call(mention: Mention, content: str) -> bool:
    """Whether it reads like Sin(x), sec(x) or sin x."""
    if mention.before_bracket:
        return bool(advice.on_function(mention.name))
    after = mention.position + len(mention.spelled)
    return mention.name in ARGUMENTS and content[after : after + 8].lstrip(" ")[:1].isalpha()

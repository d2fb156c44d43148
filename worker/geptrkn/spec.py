"""The request, as every front end takes it. Its text is parsed later, by `geptrkn.problem`."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler, ValidationError, model_validator
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from geptrkn import fields
from geptrkn.fields import Fault, Scalar, Value, Vector, shown
from geptrkn_common.errors import FieldError, InvalidRequest

MethodName = Literal[
    "auto",
    "geptrkn5",
    "geptrkn6",
    "geptrkn7",
    "geptrkn8",
    "geptrkn52",
    "geptrkn63",
    "geptrkn74",
    "geptrkn85",
    "geptrkn54",
    "geptrkn10",
    "eptrk5",
    "rk45",
    "ode45",
    "dop853",
    "lsoda",
    "radau",
]
Control = Literal["predictor", "paper"]
Engine = Literal["auto", "numexpr", "native"]
Direction = Literal["rising", "falling", "both"]
Combine = Literal["grid", "zip"]

_METHOD_NAMES = get_args(MethodName)
_FIXED_STEP_METHODS = ("geptrkn5", "geptrkn6", "geptrkn7", "geptrkn8")
_SCIPY_METHODS = ("rk45", "ode45", "dop853", "lsoda", "radau")
_LARGEST_NODE = 10.0
_LARGEST_ROUNDING_GROWTH = 1e10
_MOST_ERRORS = 20
_MOST_FIELDS = 100

_EXCLUSIONS = (
    ("tolerance", ("rtol", "atol", "accuracy"), "each sets the error allowed"),
    ("accuracy", ("rtol", "atol"), "each sets the error allowed"),
    (
        "step",
        ("tolerance", "rtol", "atol", "accuracy", "first_step", "max_step"),
        "a fixed step is not adapted",
    ),
    ("samples", ("t_eval",), "each says where to sample"),
)
_OTHER_SOLVERS_FIELDS = {"y0": "initial", "fun": "equations", "args": "parameters", "dt": "step", "h": "step"}


class _Checked:
    """Validate a field by one function, and keep its declared type for the JSON schema."""

    def __init__(self, check: Callable[[Any], object]) -> None:
        self.check = check

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            self.check, json_schema_input_schema=handler(source)
        )


def _one_of(literal: Any) -> _Checked:
    choices = get_args(literal)
    return _Checked(lambda value: fields.choice(value, choices))


def _by_name(check: Callable[[object], object], example: str) -> _Checked:
    return _Checked(lambda value: fields.by_name(value, check, example))


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _null_means_not_given(cls, data: Any) -> Any:
        if not isinstance(data, (dict, Mapping)):
            return data
        known = cls.__pydantic_fields__
        if len(data) > _MOST_FIELDS:  # Each unknown field would cost an error of its own.
            raise Fault(f"It has {len(data):,} fields. The only ones are {', '.join(known)}.")
        return {key: value for key, value in data.items() if value is not None or key not in known}


def _usable_nodes(value: object) -> list[float]:
    nodes: list[float] = fields.items(value, fields.number, "a list of numbers")
    if not 2 <= len(nodes) <= 8:
        raise Fault(f"Give 2 to 8 nodes, not {len(nodes)}.")
    for position, node in enumerate(nodes):
        if abs(node) > _LARGEST_NODE:
            raise Fault(
                f"{node:g} is too far from the step, which runs from 0 to 1. "
                f"Keep nodes within ±{_LARGEST_NODE:g}.",
                position,
            )
        if node in nodes[:position]:
            raise Fault(f"{node:g} is given twice. Nodes must be distinct.", position)
    # Lebesgue's function, at the ends of the range over which a step's polynomial is used.
    for x in (0.0, 1.0, 1 + min(nodes), 1 + max(nodes)):
        growth = sum(abs(math.prod((x - b) / (a - b) for b in nodes if b != a)) for a in nodes)
        if not growth <= _LARGEST_ROUNDING_GROWTH:
            raise Fault(
                f"The nodes {shown(nodes)} are too close together: rounding errors would swamp "
                "the solution. Spread them over about 0 to 2."
            )
    return nodes


class Nodes(_Model):
    """A GEPTRKN method on collocation nodes of your own."""

    nodes: Annotated[list[float], _Checked(_usable_nodes)] = Field(
        description="2 to 8 distinct nodes, in steps from the step's start, within ±10.",
        examples=[[0.1, 0.4, 0.8, 1.0, 1.4]],
    )


class EventSpec(_Model):
    """A moment to find, and what to do there."""

    name: Annotated[str | None, _Checked(fields.text)] = Field(
        None, description='Its name in the reply; "event 1" and so on if left out.', examples=["ground"]
    )
    when: Annotated[str, _Checked(fields.text)] = Field(
        description="A scalar expression that passes through zero at the event, or `a = b`.",
        examples=["y", "t = 5"],
    )
    direction: Annotated[Direction, _one_of(Direction)] = Field(
        "both", description="Which crossings count, as the solve proceeds.", examples=["falling"]
    )
    stop: Annotated[bool, _Checked(fields.flag)] = Field(
        False, description="Whether the solve ends here.", examples=[True]
    )
    set: Annotated[dict[str, Scalar | list[Scalar]], _by_name(fields.scalar_or_vector, '{"y": "-y"}')] = (
        Field(
            default_factory=dict,
            description="New values by state name, all computed from the state just before the event.",
            examples=[{"y'": "-0.9*y'"}],
        )
    )


def _statements(value: object) -> str | list[str]:
    if isinstance(value, str):
        return fields.text(value)
    return fields.items(value, fields.text, "equations as text, such as \"y'' = -y\", or a list of them")


def _names(value: object) -> list[str]:
    return fields.items([value] if isinstance(value, str) else value, fields.text, "a list of names")


def _span(value: object) -> list[Scalar]:
    ends = fields.items(value, fields.scalar, "a start and an end, such as [0, 10]")
    if len(ends) != 2:
        advice = " Times to sample go in t_eval." if len(ends) > 2 else ""
        raise Fault(f"Expected a start and an end, such as [0, 10], not {shown(ends)}.{advice}")
    return ends


def _method(value: object) -> str | Nodes:
    if isinstance(value, Nodes | Mapping):
        return Nodes.model_validate(value)
    if not isinstance(value, str):
        raise Fault(f'Expected a method\'s name or {{"nodes": [...]}}, not {shown(value)}.')
    return fields.choice(value, _METHOD_NAMES)


def _absolute_tolerance(value: object) -> float | dict[str, float]:
    if isinstance(value, Mapping):
        return fields.by_name(value, fields.not_negative, "")
    if isinstance(value, list | tuple):
        raise Fault(f'Expected a number, or numbers by name such as {{"y": 1e-9}}, not {shown(value)}.')
    return fields.not_negative(value)


def _samples(value: object) -> int | str:
    if isinstance(value, str) and value == "steps":
        return value
    try:
        return fields.count(value, least=2)
    except Fault:
        raise Fault(
            f'Expected "steps" or a whole number, 2 or more, not {shown(value)}. Single times go in t_eval.'
        ) from None


_Fraction = Annotated[Annotated[float, Field(gt=0, le=1)] | None, _Checked(fields.fraction)]
_Positive = Annotated[Annotated[float, Field(gt=0)] | None, _Checked(fields.positive)]
_NotNegative = Annotated[float, Field(ge=0)]


class SolveRequest(_Model):
    """An initial value problem, and how to solve it."""

    equations: Annotated[str | list[str], _Checked(_statements)] = Field(
        description="Differential equations and definitions: a list, or one text with newlines or `;`.",
        examples=[["y'' = mu*(1 - y^2)*y' - y"]],
    )
    initial: Annotated[
        dict[str, Scalar | list[Scalar]], _by_name(fields.scalar_or_vector, '{"y": 1, "y\'": 0}')
    ] = Field(
        description="The starting value of each unknown and of its derivatives below the highest: "
        "a number, a list for a vector, or a constant expression.",
        examples=[{"y": 2, "y'": 0}],
    )
    t_span: Annotated[list[Scalar], Field(min_length=2, max_length=2), _Checked(_span)] = Field(
        description="Where the solve starts and ends, in either order: numbers or constant expressions.",
        examples=[[0, 10], [0, "2*pi"]],
    )
    parameters: Annotated[dict[str, Value], _by_name(fields.constant, '{"mu": 1}')] = Field(
        default_factory=dict,
        description="Numbers, vectors and matrices by name. Expressions may use other parameters.",
        examples=[{"mu": 1}],
    )
    independent: Annotated[str, _Checked(fields.text)] = Field(
        "t", description="What the equations call the independent variable.", examples=["t", "x"]
    )
    method: Annotated[MethodName | Nodes, _Checked(_method)] = Field(
        "auto",
        description="A method's name, or nodes of your own. `auto` also handles stiff problems.",
        examples=["auto", "geptrkn85", {"nodes": [0.1, 0.4, 0.8, 1.0, 1.4]}],
    )
    tolerance: _Fraction = Field(
        None,
        description="Error allowed in a step, relative to each unknown's magnitude. 1e-8 if left out.",
        examples=[1e-10],
    )
    rtol: Annotated[_NotNegative | None, _Checked(fields.not_negative)] = Field(
        None, description="Relative tolerance as in SciPy, in place of `tolerance`.", examples=[1e-6]
    )
    atol: Annotated[_NotNegative | dict[str, _NotNegative] | None, _Checked(_absolute_tolerance)] = Field(
        None,
        description="Absolute tolerance as in SciPy, in place of `tolerance`: one number, or one by name.",
        examples=[1e-9, {"y": 1e-9}],
    )
    accuracy: _Fraction = Field(
        None,
        description="In place of the tolerances: the global error allowed in any sample, "
        "relative to that unknown's largest magnitude.",
        examples=[1e-7],
    )
    step: _Positive = Field(
        None, description="A fixed step size. Steps adapt if it is left out.", examples=[0.0625]
    )
    first_step: _Positive = Field(None, description="The size of the first step to try.", examples=[1e-3])
    max_step: _Positive = Field(None, description="The largest step size allowed.", examples=[0.5])
    control: Annotated[Control, _one_of(Control)] = Field(
        "predictor",
        description="How steps are judged. `paper` is the published estimate and rule, "
        "with `tolerance` as its TOL.",
        examples=["predictor"],
    )
    samples: Annotated[Annotated[int, Field(ge=2)] | Literal["steps"] | None, _Checked(_samples)] = Field(
        None,
        description="How many evenly spaced samples, both ends included, or `steps` for one at every step. "
        "201 if left out.",
        examples=[201, "steps"],
    )
    t_eval: Annotated[Vector | None, _Checked(fields.filled_vector)] = Field(
        None,
        description="In place of `samples`: the times to sample, in the order that the solve meets them.",
        examples=[[1, 2, "pi"], "linspace(0, 10, 11)"],
    )
    outputs: Annotated[list[str], _Checked(_names)] = Field(
        default_factory=list, description="Definitions to sample with the unknowns.", examples=[["energy"]]
    )
    events: list[EventSpec] = Field(
        default_factory=list,
        fail_fast=True,
        description="Moments to find, at which the solve may stop or the state may be changed.",
        examples=[[{"name": "ground", "when": "y", "direction": "falling", "set": {"y'": "-0.9*y'"}}]],
    )
    breakpoints: Annotated[Vector, _Checked(fields.vector)] = Field(
        default_factory=list,
        description="Times at which a step must end, beyond the jumps that the equations show.",
        examples=[[1, 2.5]],
    )
    estimate_error: Annotated[bool, _Checked(fields.flag)] = Field(
        True, description="Whether to estimate the global error, which takes a further pass.", examples=[True]
    )
    engine: Annotated[Engine, _one_of(Engine)] = Field(
        "auto", description="What evaluates the equations: numexpr, or native code.", examples=["auto"]
    )
    threads: Annotated[Annotated[int, Field(ge=1)] | None, _Checked(fields.count)] = Field(
        None, description="The most cores that the solve may use.", examples=[2]
    )
    time_limit: _Positive = Field(
        None, description="Seconds allowed. It cannot raise the server's own limit.", examples=[5]
    )

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        given = self.__dict__
        for field, rivals, reason in _EXCLUSIONS:
            if given[field] is not None:
                for rival in rivals:
                    if given[rival] is not None:
                        raise Fault(f"Give {field} or {rival}, not both: {reason}.", rival)
        if self.rtol == 0 and 0 in (self.atol.values() if isinstance(self.atol, dict) else [self.atol]):
            raise Fault("rtol and atol are both 0, which allows no error at all. Raise one.", "atol")
        if self.step is None and self.method in _FIXED_STEP_METHODS:
            raise Fault(
                f"{self.method} takes fixed steps only. Give step, or choose an adaptive method "
                "such as geptrkn85 or auto.",
                "step",
            )
        if self.step is not None and self.method in _SCIPY_METHODS:
            raise Fault(f"{self.method} chooses its own steps. Use max_step, or a GEPTRKN method.", "step")
        if self.control == "paper":
            self._check_paper_control()
        return self

    def _check_paper_control(self) -> None:
        if self.step is not None:
            raise Fault('Give step or control "paper", not both: a fixed step is not adapted.', "control")
        if self.method in _SCIPY_METHODS:
            raise Fault(f"{self.method} has its own control. Leave control out.", "control")
        if self.rtol is not None or self.atol is not None:
            raise Fault('Control "paper" has one TOL. Give it as tolerance, not as rtol or atol.', "control")


def _varied(value: object) -> dict[str, Vector]:
    if not (varied := fields.by_name(value, fields.filled_vector, '{"mu": [0.5, 1, 2]}')):
        raise Fault('Name at least one value to vary, such as {"mu": [0.5, 1, 2]}.')
    return varied


class SweepRequest(_Model):
    """One problem, solved for many values of its parameters or initial values."""

    problem: SolveRequest = Field(
        description="What the members share.",
        examples=[{"equations": "y'' = -w^2*y", "initial": {"y": 1, "y'": 0}, "t_span": [0, 3]}],
    )
    vary: Annotated[dict[str, Vector], _Checked(_varied)] = Field(
        description="For each scalar parameter or initial value to vary, a list or a constant expression.",
        examples=[{"w": [0.5, 1, 2], "y": "linspace(1, 2, 50)"}],
    )
    combine: Annotated[Combine, _one_of(Combine)] = Field(
        "grid",
        description="`grid` takes every combination, the last name changing fastest; "
        "`zip` pairs lists of one length.",
        examples=["grid"],
    )


def parse_solve(data: object) -> SolveRequest:
    """Check a solve request given as JSON-like data, or raise `InvalidRequest`."""
    return _parse(SolveRequest, data)


def parse_sweep(data: object) -> SweepRequest:
    """Check a sweep request given as JSON-like data, or raise `InvalidRequest`."""
    return _parse(SweepRequest, data)


_Request = TypeVar("_Request", bound=_Model)
_MODEL_AT: dict[object, type[_Model]] = {"problem": SolveRequest, "events": EventSpec, "method": Nodes}


def _parse(model: type[_Request], data: object) -> _Request:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[:_MOST_ERRORS]
        raise InvalidRequest([_field_error(model, error) for error in errors]) from None


def _field_error(model: type[_Model], error: ErrorDetails) -> FieldError:
    path, kind = error["loc"], error["type"]
    for key in path[:-1]:
        model = _MODEL_AT.get(key, model)
    fault = error.get("ctx", {}).get("error")
    if isinstance(fault, Fault):
        path, detail = path + fault.path, fault.detail
    elif kind == "extra_forbidden":
        detail = f"{shown(path[-1])} is not a field.{_advice_on_field(str(path[-1]), model)}"
    elif kind == "missing":
        detail = f"{path[-1]} is required. {model.model_fields[str(path[-1])].description}"
    elif kind in ("model_type", "list_type"):
        expected = "a list" if kind == "list_type" else "an object with named fields"
        detail = f"Expected {expected}, not {shown(error['input'])}."
    else:
        detail = f"{error['msg']}: {shown(error['input'])}."
    field = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:60]}" for key in path)
    return FieldError(field.removeprefix(".") or "request", detail)


def _advice_on_field(name: str, model: type[_Model]) -> str:
    known = model.model_fields
    if model is SweepRequest and name in SolveRequest.model_fields:
        return " In a sweep it goes inside problem."
    if model is SolveRequest and name in SweepRequest.model_fields:
        return " It belongs to a sweep, not to a solve."
    if model is SolveRequest and name in _OTHER_SOLVERS_FIELDS:
        return f" Did you mean {_OTHER_SOLVERS_FIELDS[name]!r}?"
    if model is EventSpec and name == "terminal":
        return " Did you mean 'stop'?"
    return fields.near(name, known) or f" The fields are {', '.join(known)}."

"""Vector registers and raw memory for Numba kernels. Numba does not vectorise eight-element loops reliably.

The classes exist for type checkers; in a kernel each name stands for a few LLVM instructions.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from geptrkn.integrate.machine.memory import Doubles, Integers
from geptrkn.model.program import LANES


class _Arithmetic(Protocol):
    def __add__(self, other: Self | float) -> Self: ...
    def __sub__(self, other: Self | float) -> Self: ...
    def __mul__(self, other: Self | float) -> Self: ...
    def __truediv__(self, other: Self | float) -> Self: ...
    def __abs__(self) -> Self: ...


class Lanes(_Arithmetic, Protocol):
    """Eight doubles: one for each stage."""


class Pair(_Arithmetic, Protocol):
    """Two doubles: a row's x and v."""


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"double x {count}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


LANES_TYPE, _PAIR = _VectorType(LANES), _VectorType(2)
_FLOAT, _INT = types.float64, types.int64
DOUBLES, INTEGERS = types.CPointer(_FLOAT), types.CPointer(_INT)
_I32, _I64 = ir.IntType(32), ir.IntType(64)

Form = tuple[Any, Sequence[Any], Callable[..., Any]]
"""The result's type, the arguments' types, and a function from a builder and arguments to the result."""


def _define(function: Any, *forms: Form) -> Any:
    cases = [signature(result, *args) for result, args, _ in forms]
    template = type("Template", (ConcreteTemplate,), {"key": function, "cases": cases})
    infer_global(function, types.Function(template))
    for result, args, emit in forms:

        def lower(
            context: Any, builder: Any, _: Any, values: Any, emit: Any = emit, result: Any = result
        ) -> Any:
            value = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else value

        lower_builtin(function, *args)(lower)
    return function


def _primitive(*forms: Form) -> Any:
    def only_in_kernels(*args: object) -> None:
        raise TypeError("This function exists only in compiled kernels.")

    return _define(only_in_kernels, *forms)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes)))


def _vector(builder: Any, *values: Any) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(values)), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _I32(lane))
    return vector


def _at(builder: Any, array: Any, index: Any, count: int) -> Any:
    return builder.bitcast(builder.gep(array, [index]), ir.VectorType(ir.DoubleType(), count).as_pointer())


def _arithmetic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        if right.type != left.type:
            right = _vector(builder, *[right] * left.type.count)
        return getattr(builder, name)(left, right, flags=("contract",))

    return emit


def _absolute(builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(vector.type, [vector.type])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{vector.type.count}f64"), [vector]
    )


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _dots(builder: Any, first: Any, second: Any, values: Any) -> Any:
    def folded(weights: Any) -> Any:
        low, high = (
            builder.fmul(*(_shuffle(builder, v, v, half) for v in (weights, values)), flags=("contract",))
            for half in (range(4), range(4, 8))
        )
        return builder.fadd(low, high, flags=("contract",))

    first, second = folded(first), folded(second)
    mixed = builder.fadd(*(_shuffle(builder, first, second, lanes) for lanes in ([0, 4, 2, 6], [1, 5, 3, 7])))
    return builder.fadd(*(_shuffle(builder, mixed, mixed, lanes) for lanes in ([0, 1], [2, 3])))


def _call(builder: Any, address: Any, *args: Any) -> Any:
    kind = ir.FunctionType(ir.VoidType(), [arg.type for arg in args])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), args)


for _operator, _name in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(
        _operator,
        *((v, (v, other), _arithmetic(_name)) for v in (LANES_TYPE, _PAIR) for other in (v, _FLOAT)),
    )
_define(abs, *((v, (v,), _absolute) for v in (LANES_TYPE, _PAIR)))

splat: Callable[[float], Lanes] = _primitive((LANES_TYPE, (_FLOAT,), lambda b, x: _vector(b, *[x] * LANES)))
pair: Callable[[float, float], Pair] = _primitive((_PAIR, (_FLOAT, _FLOAT), _vector))
half: Callable[[Pair, int], float] = _primitive(
    (_FLOAT, (_PAIR, _INT), lambda b, p, k: b.extract_element(p, k))
)
larger: Callable[[Pair, Pair], Pair] = _primitive((_PAIR, (_PAIR, _PAIR), _larger))
larger_half: Callable[[Pair], float] = _primitive(
    (_FLOAT, (_PAIR,), lambda b, p: _larger(b, *(b.extract_element(p, _I32(k)) for k in (0, 1))))
)
dots: Callable[[Lanes, Lanes, Lanes], Pair] = _primitive((_PAIR, (LANES_TYPE,) * 3, _dots))
"""dots(a, b, f) is (a·f, b·f)."""
load: Callable[[Doubles, int], Lanes] = _primitive(
    (LANES_TYPE, (DOUBLES, _INT), lambda b, array, k: b.load(_at(b, array, k, LANES), align=8))
)
load_pair: Callable[[Doubles, int], Pair] = _primitive(
    (_PAIR, (DOUBLES, _INT), lambda b, array, k: b.load(_at(b, array, k, 2), align=8))
)
store: Callable[[Doubles, int, Lanes | Pair], None] = _primitive(
    *(
        (
            types.none,
            (DOUBLES, _INT, v),
            lambda b, array, k, x: b.store(x, _at(b, array, k, x.type.count), align=8),
        )
        for v in (LANES_TYPE, _PAIR)
    )
)
offset: Callable[[Doubles, int], Doubles] = _primitive(
    (DOUBLES, (DOUBLES, _INT), lambda b, a, k: b.gep(a, [k]))
)
bits: Callable[[float], int] = _primitive((_INT, (_FLOAT,), lambda b, x: b.bitcast(x, _I64)))
acquire: Callable[[Integers, int], int] = _primitive(
    (_INT, (INTEGERS, _INT), lambda b, array, k: b.load_atomic(b.gep(array, [k]), "acquire", 8))
)
release: Callable[[Integers, int, int], None] = _primitive(
    (types.none, (INTEGERS, _INT, _INT), lambda b, a, k, x: b.store_atomic(x, b.gep(a, [k]), "release", 8))
)
keep_branch: Callable[[], None] = _primitive(
    (types.none, (), lambda b: b.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True))
)
"""Stops LLVM from turning the branch that it is in into a conditional move, which would wait for its test."""
call_program: Callable[[int, Doubles, Doubles, int], None] = _primitive(
    (types.none, (_INT, DOUBLES, DOUBLES, _INT), _call)
)
call_procedure: Callable[[int], None] = _primitive((types.none, (_INT,), _call))
"""Call the C function at an address, with no arguments."""

"""Vector registers and raw memory for Numba kernels. Numba does not vectorise eight-element loops reliably.

The classes exist for type checkers; in a kernel each name stands for a few LLVM instructions.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, Protocol, Self, TypeVar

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


Pairs = TypeVar("Pairs", Pair, Lanes)
"""The x and v of one row, or of four. A kernel that takes it is compiled for both."""


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"double x {count}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


LANES_TYPE, _PAIR = VECTOR_TYPES = _VectorType(LANES), _VectorType(2)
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


def _load(builder: Any, array: Any, index: Any, count: int) -> Any:
    return builder.load(_at(builder, array, index, count), align=8)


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


def _largest(builder: Any, vector: Any) -> Any:
    while (count := vector.type.count) > 2:
        halves = range(count // 2), range(count // 2, count)
        vector = _larger(builder, *(_shuffle(builder, vector, vector, lanes) for lanes in halves))
    return _larger(builder, *(builder.extract_element(vector, _I32(lane)) for lane in (0, 1)))


def _has_nan(builder: Any, vector: Any) -> Any:
    lanes = builder.bitcast(builder.fcmp_unordered("uno", vector, vector), ir.IntType(vector.type.count))
    return builder.icmp_unsigned("!=", lanes, lanes.type(0))


def _dots(builder: Any, like: Any, first: Any, second: Any, values: Any) -> Any:
    def products(row: Any, parity: int) -> Any:
        nodes = range(parity, LANES, 2)
        weights = _shuffle(builder, first, second, [node + side for node in nodes for side in (0, LANES)])
        doubled = _shuffle(builder, row, row, [node for node in nodes for _ in (0, 1)])
        return builder.fmul(weights, doubled, flags=("contract",))

    rows = [_load(builder, values, _I64(LANES * row), LANES) for row in range(like.type.count // 2)]
    sums = [builder.fadd(products(row, 0), products(row, 1), flags=("contract",)) for row in rows]
    # Each row now has four pairs to add up. Halve that twice, packing rows together as room comes free.
    for width in (4, 2):
        operands = zip(sums[::2], sums[1::2], strict=True) if len(sums) > 1 else [(sums[0], sums[0])]
        low = [lane for lane in range(min(2, len(sums)) * sums[0].type.count) if not lane & width]
        halves = low, [lane + width for lane in low]
        sums = [builder.fadd(*(_shuffle(builder, *both, lanes) for lanes in halves)) for both in operands]
    return sums[0]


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
        *((v, (v, other), _arithmetic(_name)) for v in VECTOR_TYPES for other in (v, _FLOAT)),
    )
_define(abs, *((v, (v,), _absolute) for v in VECTOR_TYPES))

splat: Callable[[float], Lanes] = _primitive((LANES_TYPE, (_FLOAT,), lambda b, x: _vector(b, *[x] * LANES)))
pair: Callable[[float, float], Pair] = _primitive((_PAIR, (_FLOAT, _FLOAT), _vector))
load: Callable[[Doubles, int], Lanes] = _primitive(
    (LANES_TYPE, (DOUBLES, _INT), lambda b, array, k: _load(b, array, k, LANES))
)
store: Callable[[Doubles, int, Lanes | Pair], None] = _primitive(
    *(
        (
            types.none,
            (DOUBLES, _INT, v),
            lambda b, array, k, x: b.store(x, _at(b, array, k, x.type.count), align=8),
        )
        for v in VECTOR_TYPES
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


def _of_pairs(result: Any, others: Sequence[Any], emit: Callable[..., Any]) -> Any:
    """A function whose first argument is `Pairs`. A type of None stands for the same as that one's."""
    return _primitive(*((result or v, (v, *(other or v for other in others)), emit) for v in VECTOR_TYPES))


pairs_in: Callable[[Pairs], int] = _of_pairs(_INT, (), lambda b, like: _I64(like.type.count // 2))
repeated: Callable[[Pairs, float, float], Pairs] = _of_pairs(
    None, (_FLOAT, _FLOAT), lambda b, like, x, v: _vector(b, *[x, v] * (like.type.count // 2))
)
"""repeated(like, x, v) has x and v in each pair of lanes."""
load_like: Callable[[Pairs, Doubles, int], Pairs] = _of_pairs(
    None, (DOUBLES, _INT), lambda b, like, array, k: _load(b, array, k, like.type.count)
)
dots: Callable[[Pairs, Lanes, Lanes, Doubles], Pairs] = _of_pairs(
    None, (LANES_TYPE, LANES_TYPE, DOUBLES), _dots
)
"""dots(like, a, b, f) has (a·F, b·F) in each pair of lanes, for one row of f after another."""
swapped: Callable[[Pairs], Pairs] = _of_pairs(
    None, (), lambda b, p: _shuffle(b, p, p, [lane ^ 1 for lane in range(p.type.count)])
)
half: Callable[[Pairs, int], float] = _of_pairs(_FLOAT, (_INT,), lambda b, p, k: b.extract_element(p, k))
larger: Callable[[Pairs, Pairs], Pairs] = _of_pairs(None, (None,), _larger)
largest: Callable[[Pairs], float] = _of_pairs(_FLOAT, (), _largest)
has_nan: Callable[[Pairs], bool] = _of_pairs(types.boolean, (), _has_nan)

"""Let kernels read and write the fields of a C struct by name."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from geptrkn.integrate.machine.memory import Doubles, Integers
from geptrkn.integrate.machine.vectors import DOUBLES, INTEGERS

_FIELD_BYTES = 8
FIELD_TYPES: dict[Any, Any] = {float: types.float64, int: types.int64, Doubles: DOUBLES, Integers: INTEGERS}


def pointer_form(fields: type) -> tuple[Any, Callable[[int], Any]]:
    """Numba's type for a pointer to the structure, and a kernel function from an address to one."""
    layout = {name: (k, FIELD_TYPES[kind]) for k, (name, kind) in enumerate(fields.__annotations__.items())}
    pointer_class: Any = type(f"{fields.__name__}Pointer", (types.Type,), {})
    pointer = pointer_class(fields.__name__)
    register_model(pointer_class)(models.OpaqueModel)

    def resolve(_: Any, __: Any, name: str) -> Any:
        return layout[name][1] if name in layout else None

    infer_getattr(type("Fields", (AttributeTemplate,), {"key": pointer_class, "generic_resolve": resolve}))

    def address(context: Any, builder: Any, struct: Any, name: str) -> Any:
        position, kind = layout[name]
        field = builder.gep(struct, [context.get_constant(types.int64, _FIELD_BYTES * position)])
        return builder.bitcast(field, context.get_value_type(kind).as_pointer())

    def read(context: Any, builder: Any, _: Any, struct: Any, name: str) -> Any:
        return builder.load(address(context, builder, struct, name))

    def write(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
        value = context.cast(builder, args[1], signature.args[1], layout[name][1])
        builder.store(value, address(context, builder, args[0], name))

    def at_address(typing_context: Any, number: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], context.get_value_type(pointer))

        return pointer(types.int64), emit

    lower_getattr_generic(pointer_class)(read)
    lower_setattr_generic(pointer_class)(write)
    return pointer, intrinsic(at_address)

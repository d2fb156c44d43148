"""The native engine: a model's programs compiled by LLVM, with the stages in vector lanes."""

from collections.abc import Sequence

import llvmlite.binding as llvm

from geptrkn.engines.llvm_programs import module_text
from geptrkn.engines.target import Target, host
from geptrkn.model.program import Program

# LLVM's instruction scheduling and register allocation take more than linear time in one straight function.
_MOST_OPERATIONS_OPTIMISED = 4000


class NativeCode:
    """Machine code that lives as long as this object. Threads may share it."""

    def __init__(self, programs: Sequence[Program], target: Target | None = None) -> None:
        this_machine = host()
        target = target or this_machine
        small = sum(program.operations for program in programs) <= _MOST_OPERATIONS_OPTIMISED
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=target.cpu, features=target.features, opt=2 if small else 0, jit=True
        )
        # A context of its own, because a context keeps every constant that it has ever seen.
        self._context = llvm.create_context()
        # The graph already shares subexpressions and folds constants, so no optimising pass runs on the IR.
        module = llvm.parse_assembly(module_text(programs, target), self._context)
        self._engine = llvm.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        self.addresses: list[int] = [
            self._engine.get_function_address(f"program{number}") if program.rows else 0
            for number, program in enumerate(programs)
        ]

    def __del__(self) -> None:
        # The engine must go before the context that its module lives in.
        if hasattr(self, "_engine"):
            self._engine.close()

"""Compile inner functions only as far as LLVM's IR, for their callers to link.

Numba optimises every function together with all that it calls, and makes machine code of it, so a routine
that lies four calls deep is built five times. Only the copy in the outermost function ever runs.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_ENVIRONMENT = "_ZN08NumbaEnv"  # begins the name of the variable through which a function reaches Python


class _InnerLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        variables = self.create_ir_module(self.name)
        self._finalized = True
        code = self._get_module_for_linking()  # which keeps it for the callers
        # Numba next sets the function's environment, so those variables alone are given addresses.
        for name in (each.name for each in code.global_variables if each.name.startswith(_ENVIRONMENT)):
            variable = ir.GlobalVariable(variables, ir.IntType(8).as_pointer(), name)
            variable.linkage, variable.initializer = "common", variable.value_type(None)
        self._final_module = binding.parse_assembly(str(variables))
        super()._finalize_final_module()


class InnerCompiler(Compiler):
    """Numba's pipeline, for a function that has no address of its own and cannot call itself."""

    def __init__(self, typing_context: Any, target_context: Any, _library: None, *rest: Any) -> None:
        library = _InnerLibrary(target_context.codegen(), "inner")
        super().__init__(typing_context, target_context, library, *rest)

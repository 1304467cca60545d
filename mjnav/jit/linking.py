"""Generating machine code only for entry points: the functions that Python or MuJoCo calls.

Numba optimises every function and generates its machine code, and then does both again inside each caller. A callee
(a function that only compiled code calls) needs neither step, so its LLVM code is linked into its callers unoptimised.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _EntryLibrary(JITCodeLibrary):
    """An entry point and its callees, optimised together in a single round."""

    def _optimize_functions(self, module: Any) -> None:
        """Skip the passes over single functions. The passes over the whole module include them."""

    def _optimize_final_module(self) -> None:
        """Skip Numba's first round of passes, which prunes reference counts. This code has none."""
        passes, builder = self._codegen._module_pass_manager(opt=2)
        passes.run(self._final_module, builder)


class _CalleeLibrary(_EntryLibrary):
    """LLVM code that is never optimised or run on its own."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self._callees: list[JITCodeLibrary] = []

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        """Only note the callee. Linking it now would copy its code again at every level of the call graph."""
        self._callees.append(library)

    def _get_module_for_linking(self) -> Any:
        """This function's code together with everything that it calls, for an entry point to link."""
        modules: dict[JITCodeLibrary, Any] = {}
        _collect_modules(self, modules)
        own, *others = reversed(modules.values())  # Callers come first: LLVM links only what is already referenced.
        linked = own.clone()
        for module in others:
            linked.link_in(module, preserve=True)
        return linked

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_CalleeLibrary":
        """Numba calls `codegen.set_env`, which would need machine code, so this class receives the call instead."""
        return self

    def set_env(self, name: str, environment: object) -> None:
        pass


def _collect_modules(library: JITCodeLibrary, modules: dict[JITCodeLibrary, Any]) -> None:
    """Add the LLVM modules of the library's callees to `modules`, and then its own."""
    if library in modules:
        return
    for callee in getattr(library, "_callees", ()):
        _collect_modules(callee, modules)
    modules[library] = JITCodeLibrary._get_module_for_linking(library)


class EntryCompiler(Compiler):
    """Numba's compiler pipeline, for an entry point."""

    library_class = _EntryLibrary

    def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
        library = self.library_class(target_context.codegen(), "mjnav")
        library.enable_object_caching()
        super().__init__(typing_context, target_context, library, *rest)


class CalleeCompiler(EntryCompiler):
    """Numba's compiler pipeline, for a callee."""

    library_class = _CalleeLibrary

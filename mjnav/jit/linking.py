"""Making machine code only for what Python or MuJoCo calls.

Numba optimises every function and makes machine code of it, and then does both again within each caller. One that
only compiled code calls needs neither: it is handed to its callers as it is.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Entry(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module include these."""

    def _optimize_final_module(self) -> None:
        """Once. Numba's first round is for reference counts, and this code has none."""
        passes, builder = self._codegen._module_pass_manager(opt=2)
        passes.run(self._final_module, builder)


class _Callee(_Entry):
    """It stands in for its own code generator too, which Numba tells of a function's environment."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_Callee":
        return self

    def set_env(self, name: str, environment: object) -> None:
        pass


class EntryCompiler(Compiler):
    library_class = _Entry

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = self.library_class(target.codegen(), "mjnav")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class CalleeCompiler(EntryCompiler):
    library_class = _Callee

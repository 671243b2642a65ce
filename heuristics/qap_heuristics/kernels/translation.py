"""A shorter way through Numba's compiler, for code that has only numbers, pointers and blocks.

Numba would optimise each helper and make machine code of it, again at every level of calls, and
once for each set of options among its callers. Here a helper is translated once for its argument
types. LLVM's full passes run once, on the function that Python calls.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global

# For `with`, inner functions, comprehensions, array expressions and loops over mixed tuples.
_UNUSED_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
)


class Pipeline(compiler.CompilerBase):
    """Numba's passes, without those for language features that the kernels do not use."""

    def __init__(self, typing: Any, *rest: Any) -> None:
        super().__init__(_remembering(typing), *rest)

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [step for step in manager.passes if step[0] not in _UNUSED_PASSES]
        manager.finalize()
        return [manager]


class _Remembering:
    """A typing context that resolves a call only once. Numba tries every overload at every `+`."""

    def __init__(self, typing: Any) -> None:
        self._typing = typing
        self._signatures: dict[tuple[Any, ...], Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._typing, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = (function, *arguments, *dict(keywords).items())
        if self._signatures.get(key) is None:
            self._signatures[key] = self._typing.resolve_function_type(
                function, arguments, keywords
            )
        return self._signatures[key]


_remembering = cache(_Remembering)


class _Linkable(JITCodeLibrary):
    """A library that is only linked into others: simplified, but with no machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Inlinable(_Linkable):
    """The same for a helper that is always inlined, and is simplified only then."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


def register_helper(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let compiled code call `function`, with all its arguments by position."""

    @cache
    def translated(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, options)
        flags.no_compile = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        kind = _Inlinable if flags.forceinline else _Linkable
        library = kind(target.codegen(), function.__qualname__)
        return Pipeline(typing, target, library, arguments, None, flags, {}).compile_extra(function)

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if keywords:
                return None
            return translated(tuple(map(types.unliteral, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = translated(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)

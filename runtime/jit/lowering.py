"""From one Python function to LLVM bitcode, by a shorter way than numba's own.

numba optimises a callee and generates its machine code again inside every caller, so its time grows
with the depth of the calls. Here a function is only translated and tidied; `linking` optimises
the kernel that Python calls as a whole.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import CodeType
from typing import Any, ClassVar

import llvmlite.binding as llvm
from numba.core import compiler, funcdesc, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import LoweringPass, PassManager, register_pass
from numba.core.registry import cpu_target
from numba.core.typing.templates import signature

from flowcert.runtime.jit.shortcuts import Emitter, typing_context

Options = Mapping[str, Any]

# numba's own routines, such as `**`, as compiled for each set of our options.
_ROUTINES: defaultdict[object, dict[Any, Any]] = defaultdict(dict)


@dataclass(eq=False)
class Lowered:
    """A function for one tuple of argument types, with all that it calls."""

    descriptor: Any
    bitcode: dict[str, bytes]  # by function
    constants: dict[str, list[object]]  # the Python objects that each needs, by their global

    def call(self, context: Any, builder: Any, values: Any) -> Any:
        context.add_linking_libs([self])
        called = signature(self.descriptor.restype, *self.descriptor.argtypes)
        return context.call_internal(builder, self.descriptor, called, values)

    def module(self) -> Any:
        whole, *parts = map(llvm.parse_bitcode, self.bitcode.values())
        for part in parts:
            whole.link_in(part)
        for name in self.bitcode:
            # Dropped if unused. Were they private, LLVM would paste even the largest into a lone
            # caller, which doubles the time to optimise.
            whole.get_function(name).linkage = "linkonce_odr"
        return whole

    # The rest lets the user's own numba code link it like any library.
    _reload_init: ClassVar[frozenset[Any]] = frozenset()

    def _ensure_finalized(self) -> None:
        pass

    def _get_module_for_linking(self) -> Any:
        return self.module()


def lower(function: Any, options: Options, kinds: tuple[Any, ...], tag: str) -> Lowered:
    """`tag` sets the function's symbol apart from that of any namesake."""
    lowered: Lowered = _run(function, options, kinds, tag)
    return lowered


def infer_types(function: Any, options: Options, kinds: tuple[Any, ...]) -> None:
    """Go only as far as asking each callee for the type of its result."""
    _run(function, options, kinds, tag=None)


def _run(function: Any, options: Options, kinds: tuple[Any, ...], tag: str | None) -> Any:
    target, flags = cpu_target.target_context, flags_of(options)
    with own_routines(options):
        pipeline = _Pipeline(typing_context(), target, None, kinds, None, flags, {})
        pipeline.state.function, pipeline.state.tag = function, tag
        pipeline.state.cr = False  # numba insists on some result
        return pipeline.compile_extra(function)


def flags_of(options: Options) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {**options, "fastmath": set(options["fastmath"])})
    return flags


@contextmanager
def own_routines(options: Options) -> Iterator[None]:
    """numba remembers its routines without their options, so ours would reach the user's code."""
    target = cpu_target.target_context
    theirs = target.cached_internal_func
    target.cached_internal_func = _ROUTINES[options["_nrt"], options["fastmath"]]
    try:
        yield
    finally:
        target.cached_internal_func = theirs


class BitcodeLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Collects what numba emits, and optimises nothing."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def callees(self) -> list[Lowered]:
        return [library for library in self._linking_libraries if isinstance(library, Lowered)]

    def module(self, exported: str) -> Any:
        """With private copies of numba's routines, and our own callees only declared."""
        module = self._final_module
        for library in dict.fromkeys(self._linking_libraries):
            if not isinstance(library, Lowered):
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.name != exported:
                function.linkage = "internal"
        return module


@register_pass(mutates_CFG=False, analysis_only=False)
class _EmitBitcode(LoweringPass):  # type: ignore[misc]
    _name = "flowcert_emit_bitcode"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        # An address of this process would be wrong in the next one to load the code.
        target = state.targetctx.subtarget(allow_dynamic_globals=False)
        descriptor = funcdesc.PythonFunctionDescriptor.from_specialized_function(
            *(state.func_ir, state.typemap, state.return_type, state.calltypes),
            mangler=target.mangler,
            inline=state.flags.forceinline,
            noalias=False,
            abi_tags=[state.tag],
        )
        library = BitcodeLibrary(target.codegen(), descriptor.qualname)
        with target.push_code_library(library):
            emitter = Emitter(target, library, descriptor, state.func_ir, metadata=state.metadata)
            emitter.lower()
        descriptor.typemap = descriptor.calltypes = None  # large, and of no further use
        module = library.module(descriptor.mangled_name)
        _tidy(module, target.codegen())
        bitcode = {descriptor.mangled_name: module.as_bitcode()}
        constants = {target.get_env_name(descriptor): list(emitter.env.consts)}
        for callee in library.callees():
            bitcode |= callee.bitcode
            constants |= callee.constants
        state.cr = Lowered(descriptor, bitcode, constants)
        return True


def _tidy(module: Any, codegen: Any) -> None:
    """A few cheap passes remove most of what numba emits, before callers each get a copy."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_simplify_cfg_pass()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, codegen._pass_builder())


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's passes, less those that can find nothing to do in this function."""

    def define_pipelines(self) -> list[Any]:
        function, counts_references = self.state.function, self.state.flags.nrt
        code = function.__code__
        named = [function.__globals__.get(name) for name in code.co_names]
        pastes = any("inline" in getattr(value, "targetoptions", ()) for value in named)
        general = counts_references or pastes or any(type(c) is CodeType for c in code.co_consts)
        wanted = {
            untyped_passes.TranslateByteCode: True,
            untyped_passes.FixupArgs: True,
            untyped_passes.IRProcessing: True,
            untyped_passes.InlineClosureLikes: general,
            untyped_passes.RewriteSemanticConstants: True,
            untyped_passes.DeadBranchPrune: True,
            untyped_passes.GenericRewrites: True,
            untyped_passes.RewriteDynamicRaises: True,
            untyped_passes.MakeFunctionToJitFunction: general,
            untyped_passes.InlineInlinables: pastes,
            untyped_passes.ReconstructSSA: True,
            typed_passes.NopythonTypeInference: True,
        }
        emitting = {
            typed_passes.PreLowerStripPhis: True,
            typed_passes.InlineOverloads: True,
            typed_passes.NopythonRewrites: counts_references,  # fuses array expressions
            typed_passes.IRLegalization: counts_references,  # marks where references end
            _EmitBitcode: True,
        }
        wanted |= emitting if self.state.tag else {}
        manager = PassManager("flowcert")
        for step in filter(wanted.get, wanted):
            manager.add_pass(step)
        manager.finalize()
        return [manager]

"""From bitcode to machine code that Python can call."""

import ctypes
import sys
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba import _dynfunc
from numba.core import compiler, config
from numba.core.environment import Environment
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from flowcert.runtime.jit.lowering import (
    BitcodeLibrary,
    Lowered,
    Options,
    flags_of,
    own_routines,
)


class MachineCode(NamedTuple):
    object_file: bytes
    entry: str  # the symbol that Python calls
    constants: dict[str, list[object]]  # as in `Lowered`; the entry's own come first


def prepare_runtime() -> None:
    """Cached code needs numba's C routines, but none of the modules that it loads to compile."""
    rtsys.initialize(cpu_target.target_context)


def link(lowered: Lowered, options: Options) -> MachineCode:
    """Join a function, its callees and a wrapper for Python, and optimise them as one."""
    descriptor, codegen = lowered.descriptor, cpu_target.target_context.codegen()
    entry = descriptor.llvm_cpython_wrapper_name
    module, constants = _wrapper(lowered, options)
    module.link_in(lowered.module())
    _optimise(module, codegen._tm)
    module.verify()
    used = {variable.name for variable in module.global_variables}
    constants = {name: values for name, values in constants.items() if name in used}
    return MachineCode(codegen._tm.emit_object(module), entry, constants)


def _optimise(module: Any, machine: Any) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=int(config.OPT))
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    # Loops over jobs and machines are short: unrolling them doubles the code and gains nothing.
    tuning.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)


def _wrapper(lowered: Lowered, options: Options) -> tuple[Any, dict[str, list[object]]]:
    descriptor = lowered.descriptor
    with own_routines(options):
        cpu_target.target_context.refresh()
        target = compiler._make_subtarget(cpu_target.target_context, flags_of(options))
        own = target.get_env_name(descriptor)
        environment = _environment(lowered.constants[own])
        target = target.subtarget(environment=environment, fndesc=descriptor)
        library = BitcodeLibrary(target.codegen(), descriptor.qualname)
        library.add_linking_library(rtsys.library)
        with target.push_code_library(library):
            target.create_cpython_wrapper(library, descriptor, environment, None, release_gil=True)
    module = library.module(descriptor.llvm_cpython_wrapper_name)
    return module, lowered.constants | {own: list(environment.consts)}


def load(code: MachineCode, function: Any) -> Any:
    """Each kernel gets an engine of its own, so that its symbols meet nobody else's."""
    codegen = cpu_target.target_context.codegen()
    settings: dict[str, Any] = {}
    codegen._customize_tm_options(settings)
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(**settings)
    engine = llvm.create_mcjit_compiler(
        llvm.parse_assembly(""), machine, use_lmm=config.USE_LLVMLITE_MEMORY_MANAGER
    )
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    environments = [_environment(values) for values in code.constants.values()]
    for name, environment in zip(code.constants, environments):
        ctypes.c_void_p.from_address(engine.get_global_value_address(name)).value = id(environment)
    address = engine.get_function_address(code.entry)
    kept = engine, environments
    return _dynfunc.make_function(
        sys.modules[__name__], function.__name__, "", address, environments[0], kept
    )


def _environment(constants: list[object]) -> Any:
    environment = Environment({})
    environment.consts[:] = constants
    return environment

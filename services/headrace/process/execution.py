"""Runs a process. The command line, Python and HTTP all come through here."""

import os
from importlib import import_module

from headrace.process.context import Context
from headrace.process.definition import Process, Result
from headrace.process.inputs import Inputs
from headrace.process.validation import named_files
from headrace_catalog import locations
from headrace_catalog.errors import HeadraceError, InputError, UnavailableError
from headrace_catalog.out_folder import check_out_folder, copy_run
from headrace_catalog.store_failures import is_store_failure


def execute(
    process: Process, inputs: Inputs, context: Context, *, out: str | None = None
) -> Result:
    """Run the process on validated inputs, and copy its results to the folder `out`."""
    with context.keeping_used_runs():
        return _execute(process, inputs, context, out)


def _execute(process: Process, inputs: Inputs, context: Context, out: str | None) -> Result:
    if os.path.isfile(context.catalog.url):
        raise InputError(f"The catalog {context.catalog.url} is a file. Give a folder.")
    if out is None:
        return _call(process, inputs, context)

    out = locations.absolute(out)
    sources = named_files(inputs)
    check_out_folder(out, process.outputs, sources)
    result = _call(process, inputs, context)
    context.progress("Copying the results")
    try:
        check_out_folder(out, result.run.assets, sources)
        copy_run(result.run, out)
    except HeadraceError as error:
        raise type(error)(f"{error} The results are safe in {result.run.url}.") from error
    return result


def _call(process: Process, inputs: Inputs, context: Context) -> Result:
    module, _, name = process.function.partition(":")
    function = getattr(import_module(module), name)
    try:
        result: Result = function(inputs, context)
    except MemoryError as error:
        raise UnavailableError(
            f"{process.name} ran out of memory. Close other programs, or give it a smaller job."
        ) from error
    except Exception as error:
        if not is_store_failure(error):
            raise
        raise UnavailableError(
            f"{process.name} was stopped by a disk or store: {error}. Check that the inputs can "
            f"be reached and that {context.catalog.url} is writable and has room, and try again."
        ) from error
    return result

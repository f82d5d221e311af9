"""The Hatch hook that compiles `core/`. Where that fails, the package is built without it.

The modules are joined into one, so that the C compiler can inline across them and no declaration
has to be repeated in a .pxd file. Each `nogil` function is made a C function that never raises, so
that its callers need not take the GIL to ask. CFLAGS are passed on, and JORDAN_REQUIRE_COMPILED=1
turns a failure into an error.
"""

from __future__ import annotations

import os
import re
import shutil
import sys
import tempfile
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_HERE = Path(__file__).parent
_SIBLING = re.compile(
    r"^from solvers\.compiled\.core\.(\w+) import (?:\([^)]*\)|.*)\n", re.MULTILINE
)
_DIRECTIVES = {
    "language_level": 3,
    "infer_types": True,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
_NOGIL = re.compile(r"^( *)@cython\.nogil\n", re.MULTILINE)


def joined_source() -> str:
    sources = {path.stem: path.read_text("utf-8") for path in sorted(_HERE.glob("core/*.py"))}
    order = TopologicalSorter({name: _SIBLING.findall(code) for name, code in sources.items()})
    code = "\n".join(_SIBLING.sub("", sources[name]) for name in order.static_order())
    return _NOGIL.sub(r"\1@cython.cfunc\n\1@cython.exceptval(check=False)\n\g<0>", code)


def compiled_library(folder: Path) -> Path:
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    source = folder / "extension.py"
    source.write_text(joined_source(), "utf-8")
    # Without errno, sqrt is one instruction. Fused products would make results differ by machine.
    flags = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"] * (sys.platform != "win32")
    extension = Extension("solvers.compiled.extension", [str(source)], extra_compile_args=flags)
    modules = cythonize([extension], compiler_directives=_DIRECTIVES, quiet=True)
    command = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib = command.build_temp = str(folder)
    command.ensure_finalized()
    command.run()
    return Path(command.get_ext_fullpath(extension.name))


class CompileCore(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = Path(tempfile.mkdtemp())
        try:
            library = compiled_library(self._folder)
        except Exception as error:
            if os.environ.get("JORDAN_REQUIRE_COMPILED") == "1":
                raise
            self.app.display_warning(f"The core was not compiled, so NumPy will be used: {error}")
            return
        if version == "editable":
            (_HERE / library.name).unlink(missing_ok=True)  # a running process may have it mapped
            shutil.copy(library, _HERE)
        else:
            build_data["force_include"][str(library)] = f"solvers/compiled/{library.name}"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

"""Loads the compiled half of the package and the optional libraries, or says what they lack."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["core", "optional"]

PACKAGES = {
    "libpetsc": "the PETSc that it was built with (Debian, Ubuntu: `apt install libpetsc-real-dev`)",
    "libmpi": "the MPI that it was built with (Debian, Ubuntu: `apt install openmpi-bin`)",
}

if TYPE_CHECKING:
    from . import _core as core
else:
    try:
        import varifront._core as core
    except ImportError as error:
        for library, package in PACKAGES.items():
            if library in str(error):
                message = f"varifront needs {package}; install it, or load its module. {error}"
                raise ImportError(message) from None
        raise


def optional(name: str) -> Any:
    """Imports a module that varifront does not require."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        package = name.partition(".")[0]
        raise ModuleNotFoundError(f"this needs {package}: `pip install {package}`", name=package) from error

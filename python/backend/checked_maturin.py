"""maturin, after a look for PETSc and MPI.

`build.rs` checks them in full, but only after minutes of compiling, in which the MPI crate may fail first.
"""

import os
import shutil
import subprocess
from typing import Any

os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"

# Each tells the MPI crate where to look.
MPI_VARIABLES = ("MPI_PKG_CONFIG", "CRAY_MPICH_DIR", "I_MPI_ROOT")


def pkg_config_finds(*names: str) -> bool:
    program = shutil.which(os.environ.get("PKG_CONFIG", "pkg-config"))
    return bool(program) and any(subprocess.call([str(program), "--exists", name]) == 0 for name in names)


def require_libraries() -> None:
    missing = []
    if not (os.environ.get("PETSC_DIR") or pkg_config_finds("PETSc", "petsc")):
        missing.append("PETSc (Debian, Ubuntu: `apt install libpetsc-real-dev pkg-config`; or set PETSC_DIR)")
    has_compiler = shutil.which(os.environ.get("MPICC", "mpicc"))
    if not (has_compiler or any(map(os.environ.get, MPI_VARIABLES)) or pkg_config_finds("ompi", "mpich")):
        missing.append("MPI (Debian, Ubuntu: `apt install libopenmpi-dev openmpi-bin`; or set MPICC)")
    if missing:
        raise SystemExit(f"varifront needs {', and '.join(missing)}.")


def __getattr__(hook: str) -> Any:
    import maturin

    if hook in ("build_wheel", "build_editable"):
        require_libraries()
    return getattr(maturin, hook)

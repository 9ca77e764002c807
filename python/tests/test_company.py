"""Signals, threads, other processes, and other users of MPI and PETSc."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import varifront
from numpy.testing import assert_array_equal

# One step of this takes minutes.
ENDLESS = dict(radii=[1, 3000], points=65536)
MPIRUN = ["mpirun", "-n", "2", "--oversubscribe"]
AS_ROOT = dict(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")


def area(seed):
    return varifront.run(seed=seed, a_max=3).area[-1]


@pytest.mark.parametrize("out", [None, "stopped.npz"])
def test_ctrl_c_stops_a_step_and_leaves_all_usable(out, script):
    printed = script(f"""
        import os, signal, threading, numpy, varifront
        signal.signal(signal.SIGINT, signal.default_int_handler)
        started = threading.Event()
        threading.Thread(target=lambda: started.wait() and os.kill(os.getpid(), signal.SIGINT)).start()
        try:
            progress = lambda done, total: done and started.set()
            varifront.run(**{ENDLESS}, out={out!r}, no_plot=True, progress=progress)
        except KeyboardInterrupt as interruption:
            result = varifront.load({out!r}) if {out!r} else interruption.simulation.result()
            print(len(result.force), result.completed, varifront.run(a_max=3).area[-1])
    """)
    assert printed.split() == ["1", "False", str(area(1))]


def test_no_signal_handler_is_taken_over_and_no_optional_library_is_imported(script):
    script("""
        import sys, numpy
        from pathlib import Path
        # The C library keeps the signals from 32 up for its threads.
        def handled():
            lines = Path("/proc/self/status").read_text().splitlines()
            return [int(line[7:], 16) % 2**31 for line in lines if line.startswith(("SigCgt", "SigIgn"))]
        before = handled()
        import varifront
        varifront.run(a_max=1, out="result.npz", no_plot=True)
        assert handled() == before
        assert not {"matplotlib", "pandas", "xarray", "scipy"} & set(sys.modules)
    """)


def test_another_thread_runs_meanwhile_and_cancels_only_its_own_simulation():
    simulation = varifront.Simulation(**ENDLESS)
    started = threading.Event()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(simulation.run, lambda done, total: done and started.set())
        try:
            assert started.wait(120)
            with pytest.raises(RuntimeError, match="running already"):
                next(simulation)
            beside = area(1)
        finally:
            simulation.cancel()
        result = running.result()
    assert not result.completed and len(result.force) == 1 and simulation.remaining_steps == 1
    assert beside == area(1)


@pytest.mark.parametrize("options", ["", "-varifront_relax false"])
def test_threads_with_functions_give_the_fronts_of_one_thread(options):
    # Without the relaxation, the function is called from inside PETSc.
    def fronts(k):
        return varifront.run(field=lambda z, x: np.cos(z * k / 8) * np.cos(x), a_max=9, petsc_args=options)

    with ThreadPoolExecutor(4) as pool:
        for k, result in enumerate(pool.map(fronts, range(8))):
            assert_array_equal(result.front_position, fronts(k).front_position)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_pools_of_processes_before_and_after_a_run(method, script):
    printed = script(f"""
        import concurrent.futures, multiprocessing, varifront
        def grow(seed):
            return varifront.run(seed=seed, a_max=3)
        if __name__ == "__main__":
            context = multiprocessing.get_context({method!r})
            with context.Pool(2) as pool:
                results = pool.map(grow, [1, 2])
            results.append(grow(3))
            with concurrent.futures.ProcessPoolExecutor(2, context) as pool:
                results += pool.map(grow, [4, 5])
                assert isinstance(pool.submit(grow, -1).exception(), varifront.InputError)
            print(*(result.area[-1] for result in [*results, grow(6)]))
    """)
    assert printed.split() == [str(area(seed)) for seed in range(1, 7)]


def test_progress_is_shown_when_asked_for_and_cleared(capsys):
    heard = []
    varifront.run(radii=[1, 2], progress=lambda *progress: heard.append(progress))
    assert heard[-1] == (2, 2) and capsys.readouterr().err == ""
    varifront.run(radii=[1, 2], progress=True)
    shown = capsys.readouterr().err
    assert "/2 steps" in shown and shown.endswith(" \r")


def python_with(module):
    """An interpreter that has the module: this one, or Debian's after `scripts/setup --dev`."""
    petsc = subprocess.run(
        ["pkg-config", "--variable=prefix", "PETSc"], capture_output=True, text=True
    ).stdout
    package = Path(varifront.__file__).parents[1]
    debian = {"PYTHONPATH": f"{package}:{petsc.strip()}/lib/python3/dist-packages"}
    find = f"import importlib.util as u, sys; sys.exit(not u.find_spec({module!r}))"
    for python, variables in [(sys.executable, {}), ("/usr/bin/python3", debian)]:
        if Path(python).exists() and subprocess.call([python, "-c", find], env=os.environ | variables) == 0:
            return dict(python=python, **variables)
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no Python here has {module}; install it")


@pytest.mark.parametrize(
    "start",
    [
        "from mpi4py import MPI; import varifront",
        "import varifront; from mpi4py import MPI",
        "import varifront; varifront.run(a_max=1); from mpi4py import MPI",
    ],
)
def test_each_rank_of_mpi4py_runs_its_own_case(start, script):
    code = f"""
        {start}
        areas = MPI.COMM_WORLD.gather(varifront.run(seed=1 + MPI.COMM_WORLD.rank, a_max=3).area[-1])
        if areas:
            print(*areas)
    """
    assert script(code, MPIRUN, **python_with("mpi4py"), **AS_ROOT).split() == [str(area(1)), str(area(2))]


def test_the_workers_of_a_rank_stay_out_of_mpi(script):
    code = """
        import multiprocessing, varifront
        def grow(seed):
            return varifront.run(seed=seed, a_max=3).area[-1]
        if __name__ == "__main__":
            from mpi4py import MPI
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                areas = MPI.COMM_WORLD.gather(pool.apply(grow, [1 + MPI.COMM_WORLD.rank]))
            if areas:
                print(*areas)
    """
    assert script(code, MPIRUN, **python_with("mpi4py"), **AS_ROOT).split() == [str(area(1)), str(area(2))]


@pytest.mark.parametrize("first", ["from petsc4py import PETSc", "varifront.run(a_max=1)"])
def test_petsc4py_works_beside_it(first, script):
    code = f"""
        import varifront
        {first}
        from petsc4py import PETSc
        vector = PETSc.Vec().createMPI(6)
        vector.set(2)
        area = varifront.run(a_max=3).area[-1]
        PETSc.Sys.Print(vector.sum(), PETSc.COMM_WORLD.size, area)
    """
    assert script(code, MPIRUN, **python_with("petsc4py"), **AS_ROOT).split() == ["12.0", "2", str(area(1))]

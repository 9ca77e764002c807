"""A host that has chosen a locale with a decimal comma, as Qt does."""

import re
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def comma_locale():
    """Compiles the locale `comma`, from sources of its own so as to need none of the system's."""
    characters = "".join(f"<U{code:04X}> \\x{code:02x}\n" for code in range(128))
    Path("charmap").write_text(f"<code_set_name> ANSI_X3.4-1968\nCHARMAP\n{characters}END CHARMAP\n")
    Path("source").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    # The status is 1 for the categories that are left out.
    done = subprocess.run(
        ["localedef", "-c", "-f", "./charmap", "-i", "./source", "./comma"], capture_output=True
    )
    assert Path("comma/LC_NUMERIC").exists(), done.stderr
    return str(Path.cwd())


def test_petsc_has_a_decimal_point_and_the_host_keeps_its_comma(comma_locale, script):
    Path("options.yaml").write_text("tao_trust0: 0.5\n")
    # Without the relaxation, the function is called from inside PETSc.
    options = "-varifront_relax false -options_file_yaml options.yaml -tao_monitor -log_view :log.txt"
    printed = script(
        f"""
        import locale, numpy, varifront
        locale.setlocale(locale.LC_NUMERIC, "comma")
        marks = set()

        def uniform(z, x):
            marks.add(locale.localeconv()["decimal_point"])
            return 0

        result = varifront.run(field=uniform, radii=[1, 2.5, 40], points=16, petsc_args={options!r})
        numpy.testing.assert_allclose(result.front_position[:, 0], [1, 2.5, 40], rtol=1e-6)
        assert marks == {{","}} and locale.str(0.5) == "0,5"
        """,
        LOCPATH=comma_locale,
    )
    # The log is written as the process ends.
    for text in (printed, Path("log.txt").read_text().partition("Time (sec):")[2].partition("\n")[0]):
        assert re.search(r"\d\.\d", text) and not re.search(r"\d,\d", text)

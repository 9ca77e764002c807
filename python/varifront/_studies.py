"""The commands whose outcome is tables."""

from ._inputs import FilePath, path_of
from ._library import core
from ._result import Table, table


def statistics(folder: FilePath) -> dict[str, Table]:
    """The tables of a campaign, running or finished, by the names of their CSV files. It writes nothing.

    Each is a dictionary of columns, as pandas takes it: `statistics("study")["statistics"]["sigma"]`.
    """
    return {name: table(sheet) for name, sheet in core.statistics(path_of("folder", folder)).items()}

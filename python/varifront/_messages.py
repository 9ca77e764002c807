"""Errors and warnings. The library words them for the command line, so its flags become keywords here."""

import errno
import functools
import inspect
import re
import sys
import textwrap
import warnings
from collections.abc import Collection

from ._library import core


class Error(Exception):
    """What all of varifront's exceptions derive from."""


class InputError(Error, ValueError):
    """A keyword, or the content of a file, cannot be used."""


class FileError(InputError, OSError):
    """A file could not be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """There is no such file."""


class VarifrontWarning(UserWarning):
    """Something is doubtful about a run, or it stopped early."""


# A flag, then perhaps the word that is its value.
FLAG = re.compile(r"(?<![\w/.-])--(?P<name>[a-z][a-z0-9-]*)(?P<rest> (?P<word>[^\s;`]*[^\s;`,.:)]))?")
# A number, a placeholder such as LOW,HIGH, or a name with parameters such as rings:2.
VALUE = re.compile(r"(?P<number>-?\d[\d.e-]*)|(?P<placeholder>[A-Z][A-Z,]+)|[a-z-]+:\S+|\S+\.npz")


@functools.cache
def choices() -> dict[str, list[str]]:
    """Each flag, with the words that it takes if they are few."""
    return {name: words for command in ("release-rate", "run") for name, _, words in core.flags(command)}


def with_keywords(message: str) -> str:
    """The message with each flag as Python spells it.

    >>> with_keywords("--shear-angle has no effect; add --mode shear, raise --a-max or use --points 256")
    '`shear_angle` has no effect; add `mode="shear"`, raise `a_max` or use `points=256`'
    """

    def replace(flag: re.Match[str]) -> str:
        name, word = flag["name"], flag["word"] or ""
        if name not in choices():
            return flag[0]
        keyword, rest = name.replace("-", "_"), ""
        value = VALUE.fullmatch(word)
        if value and value["number"]:
            keyword += f"={word}"
        elif value and value["placeholder"]:
            keyword += f"=({word.replace(',', ', ')})" if "," in word else f"={word}"
        elif value or word in choices()[name]:
            keyword += f'="{word}"'
        else:
            rest = with_keywords(flag["rest"] or "")
        is_quoted = message.count("`", 0, flag.start()) % 2 == 1
        return (keyword if is_quoted else f"`{keyword}`") + rest

    return FLAG.sub(replace, message)


def error(kind: str, message: str, number: int | None) -> Error:
    """The exception for one of the library's errors. `number` is the system's, if a file failed."""
    # An array is known to the library by its keyword in angle brackets.
    message = re.sub(r"(?<!`)<([a-z_]+)>", r"`\1`", with_keywords(message))
    message = message.replace(
        "sequence, expected a string", "a list, where a name or a 2-D array is expected"
    )
    if kind == "file":
        return (MissingFileError if number == errno.ENOENT else FileError)(message)
    return (InputError if kind == "input" else Error)(message)


def warn(message: str) -> None:
    """Warns from the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(with_keywords(message), VarifrontWarning, stacklevel=level)


def keywords_of(subcommand: str, but: Collection[str] = ()) -> dict[str, str]:
    """The flags of a subcommand as keywords, each with the program's help."""
    keywords = {name.replace("-", "_"): text for name, text, _ in core.flags(subcommand)}
    return {key: text for key, text in keywords.items() if key != "help" and key not in but}


def with_help(docstring: str | None, keywords: dict[str, str]) -> str:
    """The docstring, ending in a list of the keywords."""
    lines = (f"{key}: {with_keywords(text)}" for key, text in keywords.items())
    filled = (textwrap.fill(line, 100, initial_indent=" " * 4, subsequent_indent=" " * 8) for line in lines)
    return "\n".join([inspect.cleandoc(docstring or ""), "", "Keywords:", *filled])

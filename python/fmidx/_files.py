"""Whole runs, from files to files, by the command that was installed with the package."""

import json
import os
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, TypeAlias

from ._index import Index

_COMMAND = "fmidx-align"
_WRONG_USAGE = 2

_Word: TypeAlias = str | int | os.PathLike[str]
_Value: TypeAlias = _Word | tuple[_Word, ...] | list[_Word] | None


def align_files(
    index: Index | str | os.PathLike[str],
    reads: str | os.PathLike[str] | list[str | os.PathLike[str]],
    mates: str | os.PathLike[str] | list[str | os.PathLike[str]] | None = None,
    *,
    output: str | os.PathLike[str],
    **flags: _Value,
) -> dict[str, Any]:
    """Runs `fmidx-align` on files, and returns its `--summary`.

    So it has all that needs a whole run: sorting, duplicates, QC, coverage, and the counts of genes and junctions.
    `reads` and `mates` are each a file, or a list of lanes. Each keyword is a flag, named as for `Aligner`: True gives
    it, a tuple gives values with commas between, and a list repeats it.

    The command's warnings become Python's. Wrong flags raise `ValueError`, and a run that fails `RuntimeError`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     saved = Index.build({"chr1": chr1}, f"{folder}/ref.idx")
    ...     _ = Path(folder, "reads.fa").write_text(f">a\\n{chr1[:100]}\\n")
    ...     align_files(saved, f"{folder}/reads.fa", output=f"{folder}/x.bam", sort=True)["aligned"]
    1
    """
    path = index.path if isinstance(index, Index) else index
    if path is None:
        raise ValueError("the index is in memory; give Index.build an output, or name the FASTA file")
    files: dict[str, Any] = {"U": reads} if mates is None else {"1": reads, "2": mates}
    with tempfile.TemporaryDirectory() as folder:
        summary = flags.pop("summary", None) or Path(folder, Path(output).stem + ".json")
        keywords = {"index": path, **files, "output": output, "summary": summary, **flags, "quiet": True}
        _run([word for name, value in keywords.items() for word in _words(name, value)])
        figures: dict[str, Any] = json.loads(Path(_text(summary)).read_bytes())
    return figures


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    if not isinstance(value, (str, int, os.PathLike)):
        raise TypeError(f"expected text, a path or a whole number, not {type(value).__name__}")
    return str(value) if isinstance(value, int) else os.fsdecode(value)


def _words(name: str, value: _Value) -> Iterator[str]:
    flag = f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")
    if value is True:
        yield flag
    elif value is not None and value is not False:
        yield from (f"{flag}={_text(each)}" for each in (value if isinstance(value, list) else [value]))


def _executable() -> str:
    """The one beside this package, wherever pip put it: PATH may lack it, or lead to another release."""
    found = (str(file.locate()) for file in distribution("fmidx").files or () if file.name == _COMMAND)
    return next(filter(os.path.exists, found), _COMMAND)


def _run(words: list[str]) -> None:
    with subprocess.Popen([_executable(), *words], stderr=subprocess.PIPE, text=True, errors="replace") as process:
        try:
            _, said = process.communicate()
        except BaseException:
            # Not killed, so that it removes its unfinished files.
            process.terminate()
            process.wait()
            raise
    prefix = f"{_COMMAND}: warning: "
    for line in said.splitlines():
        if line.startswith(prefix):
            warnings.warn(line.removeprefix(prefix), stacklevel=3)
    if process.returncode:
        cause = said.partition("error: ")[2].split("\n\n")[0].strip() or f"it ended with status {process.returncode}"
        raise (ValueError if process.returncode == _WRONG_USAGE else RuntimeError)(cause)

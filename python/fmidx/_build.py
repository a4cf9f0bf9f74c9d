"""The files of a build: the reference's, and the index's."""

import errno
import os
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from . import _native

FilePath: TypeAlias = str | os.PathLike[str]
Sources: TypeAlias = list[Path] | Mapping[str, str] | Mapping[str, bytes]

# How many empty contigs a warning names.
EMPTY_CONTIGS_NAMED = 10


def sources(reference: FilePath | Iterable[FilePath] | Mapping[str, str] | Mapping[str, bytes]) -> Sources:
    """The sequences, or the files. One that cannot be read raises its OSError now, before any work."""
    if isinstance(reference, Mapping):
        return reference
    paths = [Path(reference)] if isinstance(reference, (str, os.PathLike)) else [Path(path) for path in reference]
    for path in paths:
        # Opening a pipe only to close it would end its writer.
        if not path.is_fifo():
            path.open("rb").close()
    return paths


def read(sources: Sources, threads: int | None) -> _native.Genome:
    genome, messages = _native.Genome(threads), []
    if isinstance(sources, Mapping):
        for name, letters in sources.items():
            genome.add(name, letters)
    else:
        messages = [message for path in sources for message in genome.read(path)]
    if empty := genome.empty_contigs():
        more = ", ..." if len(empty) > EMPTY_CONTIGS_NAMED else ""
        messages.append(f"empty contigs are left out: {', '.join(empty[:EMPTY_CONTIGS_NAMED])}{more}")
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return genome


def alts_beside(sources: Sources, genome: _native.Genome) -> list[str]:
    return [] if isinstance(sources, Mapping) else [name for path in sources for name in genome.alts_beside(path)]


@contextmanager
def destination(output: FilePath | None, sources: Sources) -> Iterator[Path | None]:
    """An empty file that takes the name `output` at the end, so whoever has the old index open keeps it."""
    if output is None:
        yield None
        return
    target = Path(output).resolve()
    if target.exists():
        if not target.is_file():
            raise ValueError(f"{output}: an index must be a regular file")
        if isinstance(sources, list) and any(map(target.samefile, sources)):
            raise ValueError(f"{output}: the index would overwrite its reference")
        if not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(output))
    temporary = target.with_name(f".fmidx-{secrets.token_hex(6)}.part")
    try:
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, f"cannot create the index: {error.strerror}", os.fspath(output)) from None
    try:
        yield temporary
        temporary.replace(target)
    except OSError as error:
        # A failed write has no file's name.
        if error.errno and not error.filename:
            error.filename = os.fspath(output)
        raise
    finally:
        temporary.unlink(missing_ok=True)

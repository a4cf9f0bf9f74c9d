"""An index, and the searches that need no aligner."""

from __future__ import annotations

import os
from array import array
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple, TypedDict

from . import _build, _native
from ._arguments import each_of
from ._build import FilePath

_STRANDS: tuple[Literal["+"], Literal["-"]] = ("+", "-")


class Match(NamedTuple):
    """An exact match of a pattern. On the strand `-`, the contig has its reverse complement."""

    contig: str
    start: int
    end: int
    strand: Literal["+", "-"]


class Sites(TypedDict):
    """A table with a row for each site, as a dict of columns. `pattern` is a place among the patterns, from 0."""

    pattern: array[int]
    contig: list[str]
    start: array[int]
    end: array[int]
    strand: list[str]
    edits: array[int]


class Index:
    """An FM-index of both strands of a reference, with the reference itself.

    `Index(path)` opens a file that `fmidx-build` or `Index.build` wrote, in milliseconds. It is mapped, so processes
    share its memory. An index may be shared between threads, and pickles as its path.
    """

    def __init__(self, path: FilePath) -> None:
        self._native = _native.Index(path)
        self._path: Path | None = Path(path).absolute()

    @classmethod
    def build(
        cls,
        reference: FilePath | Iterable[FilePath] | Mapping[str, str] | Mapping[str, bytes],
        output: FilePath | None = None,
        *,
        sa_rate: int | None = None,
        memory: int | None = None,
        compact: bool = False,
        bisulfite: bool = False,
        alt: Iterable[str] | None = None,
        circular: Iterable[str] = (),
        threads: int | None = None,
    ) -> Index:
        """Indexes a FASTA file, several, or a dict of sequences by name. The files may be compressed.

        The index is written to `output`, whole or not at all, or else is only in memory. The keywords are the flags
        of `fmidx-build`, with `memory` in bytes, and `alt` and `circular` as names of contigs. Without `alt`, a file
        `ref.fa.alt` beside `ref.fa` names them.

        >>> Index.build({"a": "GATTACA", "b": "ACGTNNACGT"})
        <Index in memory: 17 bases in 2 contigs>
        >>> Index.build({"a": "GATTACAGGC"}, circular=["a"]).count("GGCGAT")
        1
        """
        options: dict[str, object] = {"sa_rate": sa_rate, "memory": memory, "compact": compact, "bisulfite": bisulfite}
        options["circular"] = list(each_of(circular, "names"))
        with _build.destination(output, sources := _build.sources(reference)) as file:
            genome = _build.read(sources, threads)
            options["alt"] = _build.alts_beside(sources, genome) if alt is None else list(each_of(alt, "names"))
            built = genome.build(file, options)
        if built is None:
            assert output is not None
            return cls(output)
        index = cls.__new__(cls)
        index._native, index._path = built, None
        return index

    @property
    def path(self) -> Path | None:
        """The index's file, or None if it is only in memory."""
        return self._path

    @property
    def contigs(self) -> Mapping[str, int]:
        """The length of each contig by its name, in the reference's order.

        >>> dict(index.contigs)
        {'chr1': 1000}
        """
        return MappingProxyType(self._lengths)

    @cached_property
    def _lengths(self) -> dict[str, int]:
        return dict(self._native.lengths())

    @cached_property
    def _names(self) -> list[str]:
        return [name for name, _ in self._native.lengths()]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self._names)}

    def extract(self, contig: str, start: int = 0, end: int | None = None) -> str:
        """The letters of a contig, or of a range in it: in upper case, with N and the like as they were.

        >>> Index.build({"a": "gattacaNNR"}).extract("a", 4)
        'ACANNR'
        """
        if contig not in self._lengths:
            raise KeyError(f"the index has no contig {contig!r}")
        length = self._lengths[contig]
        end = length if end is None else end
        if not 0 <= start <= end <= length:
            raise IndexError(f"{start} to {end} is no range in {contig}, which has {length} bases")
        return self._native.extract(self._numbers[contig], start, end)

    def count(self, pattern: str | bytes) -> int:
        """The number of matches that `locate` would give, found without listing them.

        >>> Index.build({"a": "GATTACANNTGTAATC"}).count("TTACA")
        2
        """
        return self._native.count(pattern)

    def count_many(self, patterns: Iterable[str | bytes], *, threads: int | None = None) -> list[int]:
        """`count` for each pattern, in far less time each.

        >>> Index.build({"a": "GATTACANNTGTAATC"}).count_many(["TTACA", "AT", "CANN"])
        [2, 4, 0]
        """
        return self._native.count_many(each_of(patterns, "patterns"), threads)

    def locate(self, pattern: str | bytes) -> list[Match]:
        """Every exact match on either strand, in the reference's order. An N matches nothing.

        >>> Index.build({"a": "GATTACANNTGTAATC"}).locate("TTACA")
        [Match(contig='a', start=2, end=7, strand='+'), Match(contig='a', start=9, end=14, strand='-')]
        """
        found, names = self._native.locate(pattern), self._names
        return [Match(names[contig], start, start + len(pattern), _STRANDS[way]) for contig, start, way in found]

    def search(
        self,
        patterns: Iterable[str | bytes],
        *,
        mismatches: int | None = None,
        edits: int | None = None,
        threads: int | None = None,
    ) -> Sites:
        """Every site of each pattern, on either strand, as columns for `pandas.DataFrame` or `polars.DataFrame`.

        Give either `mismatches`, up to 4, or `edits`, up to 7, which may be insertions and deletions too. The sites
        are those of `fmidx-align -a` with `-v` or `--edits`, by pattern and then in the reference's order.

        >>> guides = ["N" * 20, chr1[500:518] + "NN", chr1[40:60]]
        >>> sites = index.search(guides, mismatches=3)
        >>> list(zip(sites["pattern"], sites["contig"], sites["start"], sites["strand"], sites["edits"]))
        [(1, 'chr1', 500, '+', 2), (2, 'chr1', 40, '+', 0)]
        """
        if (mismatches is None) == (edits is None):
            raise TypeError("give either mismatches or edits")
        keywords: dict[str, object] = {"v": mismatches, "edits": edits, "all": True, "threads": threads}
        sites = Sites(pattern=array("q"), contig=[], start=array("q"), end=array("q"), strand=[], edits=array("q"))

        def take(pattern: bytes, contig: bytes, start: bytes, end: bytes, is_reverse: bytes, edits: bytes) -> None:
            sites["pattern"].frombytes(pattern)
            sites["contig"] += map(self._names.__getitem__, array("q", contig))
            sites["start"].frombytes(start)
            sites["end"].frombytes(end)
            sites["strand"] += map(_STRANDS.__getitem__, array("q", is_reverse))
            sites["edits"].frombytes(edits)

        _native.Aligner(self._native, keywords).search(each_of(patterns, "patterns"), take)
        return sites

    def __repr__(self) -> str:
        place = "in memory" if self._path is None else repr(os.fspath(self._path))
        contigs = f"{len(self._names)} contig{'' if len(self._names) == 1 else 's'}"
        return f"<Index {place}: {sum(self._lengths.values())} bases in {contigs}>"

    def __reduce__(self) -> tuple[object, ...]:
        if self._path is None:
            raise TypeError("an index pickles as its path, and this one has none; give Index.build an output")
        return Index, (self._path,)

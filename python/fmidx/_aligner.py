"""Aligning reads and pairs."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from os import PathLike
from typing import Protocol, TypeAlias, TypeVar

from . import _native
from ._arguments import each_of
from ._index import Index
from ._native import Alignment

T = TypeVar("T")


class _FastxRecord(Protocol):
    @property
    def name(self) -> str | None: ...
    @property
    def sequence(self) -> str | None: ...
    @property
    def quality(self) -> str | None: ...


Read: TypeAlias = str | bytes | tuple[str | bytes, str | bytes, str | bytes | None] | _FastxRecord
"""Its bases; or `(name, bases, qualities)`, with Phred+33 letters or None; or a record of `pysam.FastxFile`."""


class Aligner:
    """Aligns reads to an index. It may be shared between threads, and pickled if its index can be.

    Each call gives what `fmidx-align` gives for a file of just those reads. Many at once are quicker, and tell the
    aligner more, as it learns the adapters, the insert size and the divergence from them; with `rna`, the junctions.

    Each keyword is the flag of `fmidx-align` that has its name, with that flag's default and limits. It is the long
    name, with `_` for `-`, or the letter of a flag that has no other.

    >>> Aligner(index).align("NNNN" + chr1[104:200])
    [<Alignment chr1:100-200 + 100M mapq=60>]
    >>> Aligner(index, v=2, all=True).align("NNNN" + chr1[104:200])
    []
    >>> Aligner(index, v=9)
    Traceback (most recent call last):
    ValueError: -v: at most 4 mismatches can be searched for, not 9
    """

    def __init__(
        self,
        index: Index,
        *,
        threads: int | None = None,
        # Trimming
        trim: bool = False,
        adapter: str | tuple[str, str] | None = None,
        no_adapters: bool = False,
        trim_quality: int | None = None,
        read_structure: str | tuple[str, str] | None = None,
        trim5: int | None = None,
        trim3: int | None = None,
        # Mode
        local: bool = False,
        end_to_end: bool = False,
        v: int | None = None,
        seedmms: int | None = None,
        seedlen: int | None = None,
        maqerr: int | None = None,
        edits: int | None = None,
        norc: bool = False,
        nofw: bool = False,
        sample: str | None = None,
        # Effort
        very_fast: bool = False,
        fast: bool = False,
        sensitive: bool = False,
        very_sensitive: bool = False,
        # Scoring
        ma: int | None = None,
        mp: int | None = None,
        rdg: tuple[int, int] | None = None,
        rfg: tuple[int, int] | None = None,
        clip_penalty: int | None = None,
        score_min: int | None = None,
        ignore_quals: bool = False,
        # Reporting
        khits: int | None = None,
        all: bool = False,
        m: int | None = None,
        strata: bool = False,
        xeq: bool = False,
        ignore_alts: bool = False,
        # Pairs
        minins: int | None = None,
        maxins: int | None = None,
        fr: bool = False,
        rf: bool = False,
        ff: bool = False,
        no_mixed: bool = False,
        no_discordant: bool = False,
        no_dovetail: bool = False,
        insert_size: str | tuple[int, int] | None = None,
        no_pairing: bool = False,
        hic: bool = False,
        # RNA
        rna: bool = False,
        annotation: str | PathLike[str] | None = None,
        known_junctions: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
        max_intron: int | None = None,
        # Bisulfite
        non_directional: bool = False,
        pbat: bool = False,
        # After aligning
        primers: str | PathLike[str] | None = None,
        min_mapq: int | None = None,
        # Header and tags
        read_group: str | None = None,
    ) -> None:
        self._keywords = {name: value for name, value in locals().items() if name not in ("self", "index")}
        if not isinstance(index, Index):
            raise TypeError(f"expected an Index, such as fmidx.Index(path) opens, not {type(index).__name__}")
        self._index = index
        self._native = _native.Aligner(index._native, self._keywords)

    @property
    def header(self) -> str:
        """The SAM header that goes with `Alignment.to_sam` and `Alignment.to_pysam`.

        >>> [line[:3] for line in Aligner(index, read_group="@RG\\tID:1").header.splitlines()]
        ['@HD', '@SQ', '@RG', '@PG']
        """
        return self._native.header()

    def align(self, read: Read) -> list[Alignment]:
        """The alignments of one read, the primary first. There are none if it does not align.

        >>> Aligner(index).align(chr1[100:200] + chr1[700:760])
        [<Alignment chr1:100-200 + 100M60S mapq=60>, <Alignment chr1:700-760 + 100H60M mapq=60>]
        """
        return self._native.align(read)

    def align_pair(self, first: Read, second: Read) -> tuple[list[Alignment], list[Alignment]]:
        """The alignments of the two reads of a fragment. Both get the name of the first, less any `/1`.

        One pair tells nothing of its library, so give the aligner an `insert_size`, or use `align_pairs`.

        >>> mate = chr1[400:500][::-1].translate(str.maketrans("ACGT", "TGCA"))
        >>> first, second = Aligner(index, insert_size=(400, 50)).align_pair(chr1[100:200], mate)
        >>> second, second[0].is_proper_pair
        ([<Alignment chr1:400-500 - 100M mapq=60>], True)
        """
        return self._native.align_pair((first, second))

    def align_many(self, reads: Iterable[Read]) -> Iterator[list[Alignment]]:
        """The alignments of each read in turn, found on all `threads` and in bounded memory.

        It takes reads some tens of thousands ahead of its results. An error in them is raised after the results of
        all reads before it. With `rna` it first takes them all, and holds them, as any may show a junction.

        >>> reads = (chr1[start : start + 100] for start in range(0, 900, 300))
        >>> [found[0].start for found in Aligner(index).align_many(reads)]
        [0, 300, 600]
        """
        return _until_error(self._native.align_many(each_of(reads, "reads")))

    def align_pairs(self, pairs: Iterable[Sequence[Read]]) -> Iterator[tuple[list[Alignment], list[Alignment]]]:
        """As `align_many`, for pairs: each is a tuple or a list of two reads, as `zip` makes them.

        >>> firsts, seconds = [chr1[0:50], chr1[100:150]], ["N" * 50, chr1[300:350]]
        >>> [(len(first), len(second)) for first, second in Aligner(index).align_pairs(zip(firsts, seconds))]
        [(1, 0), (1, 1)]
        """
        return _until_error(self._native.align_pairs(each_of(pairs, "pairs")))

    def __reduce__(self) -> tuple[object, ...]:
        return partial(Aligner, **self._keywords), (self._index,)


def _until_error(stream: Iterator[T]) -> Iterator[T]:
    """A generator ends at its first exception. It then drops the stream, which cancels the work under way."""
    try:
        yield from stream
    finally:
        del stream

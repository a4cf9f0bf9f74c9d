"""A fast aligner of short DNA and RNA reads, built on an FM-index.

Open or build an `Index`, make an `Aligner`, and give it reads:

>>> import fmidx
>>> letters = "TTGACCGATAGCCGTATGCAAGTCCGGATTACAGGCTTAACGTGCATCGGATCTAGCTAAGGCTCATGCA"
>>> aligner = fmidx.Aligner(fmidx.Index.build({"chr1": letters}))
>>> for found in aligner.align_many([letters[10:60], "ACGT"]):
...     print([(each.contig, each.start, each.end, each.cigar) for each in found])
[('chr1', 10, 60, '50M')]
[]

Coordinates count from 0, and a range leaves out its end. In the other examples, `chr1` is 1,000 random bases and
`index` is `Index.build({"chr1": chr1})`.
"""

from ._aligner import Aligner, Read
from ._files import align_files
from ._index import Index, Match, Sites
from ._native import VERSION as _VERSION
from ._native import Alignment

__all__ = ["Aligner", "Alignment", "Index", "Match", "Read", "Sites", "align_files"]
__version__: str = _VERSION

# Pickles name a class by its module, and must outlast any rearranging of the private ones.
for _class in (Aligner, Index, Match, Sites):
    _class.__module__ = __name__
del _class

//! One alignment as Python sees it: a few numbers, and its line of SAM for all that is text.

use fmidx::{Role, Strand};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};

use crate::errors::value_error;

// The columns of SAM.
const QNAME: usize = 0;
const RNAME: usize = 2;
const CIGAR: usize = 5;
const FIRST_TAG: usize = 11;

/// They are pickled as a dict.
#[derive(Clone, Copy, FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Numbers {
    span: (u64, u64),
    read_span: (usize, usize),
    score: i32,
    edits: u32,
    mapq: u8,
    is_reverse: bool,
    is_secondary: bool,
    is_supplementary: bool,
    is_proper_pair: bool,
}

impl From<fmidx::Alignment> for Numbers {
    fn from(found: fmidx::Alignment) -> Self {
        Self {
            span: (found.start, found.end),
            read_span: (found.read_span.start, found.read_span.end),
            score: found.score,
            edits: found.edits,
            mapq: found.mapq,
            is_reverse: found.strand == Strand::Reverse,
            is_secondary: found.role == Role::Secondary,
            is_supplementary: found.role == Role::Supplementary,
            is_proper_pair: found.is_proper_pair,
        }
    }
}

/// One alignment of a read, or of a part of it. It cannot be changed, and can be pickled.
///
/// >>> found = Aligner(index).align(chr1[100:150] + chr1[152:200])[0]
/// >>> found
/// <Alignment chr1:100-200 + 50M2D48M mapq=60>
/// >>> found.score, found.edits, found.read_start, found.read_end
/// (90, 2, 0, 98)
#[pyclass(module = "fmidx", frozen)]
pub struct Alignment {
    pub numbers: Numbers,
    /// Without its end.
    pub line: Py<PyBytes>,
}

impl Alignment {
    fn column(&self, py: Python<'_>, number: usize) -> String {
        let mut columns = self.line.as_bytes(py).split(|&byte| byte == b'\t');
        String::from_utf8_lossy(columns.nth(number).unwrap_or_default()).into_owned()
    }
}

#[pymethods]
impl Alignment {
    /// The read's name as SAM has it, or ``*`` if it has none.
    #[getter]
    fn read_name(&self, py: Python<'_>) -> String {
        self.column(py, QNAME)
    }

    /// The contig's name.
    #[getter]
    fn contig(&self, py: Python<'_>) -> String {
        self.column(py, RNAME)
    }

    /// The first aligned base's offset in the contig, from 0.
    #[getter]
    fn start(&self) -> u64 {
        self.numbers.span.0
    }

    /// The offset after the last aligned base.
    #[getter]
    fn end(&self) -> u64 {
        self.numbers.span.1
    }

    /// ``+``, or ``-`` if it is the read's reverse complement that aligns.
    #[getter]
    fn strand(&self) -> &'static str {
        if self.numbers.is_reverse { "-" } else { "+" }
    }

    /// The first aligned base's offset in the read as it was given, on either strand.
    #[getter]
    fn read_start(&self) -> usize {
        self.numbers.read_span.0
    }

    /// The offset in the read after the last aligned base.
    #[getter]
    fn read_end(&self) -> usize {
        self.numbers.read_span.1
    }

    /// The CIGAR of its SAM record: along the contig, with the clips.
    #[getter]
    fn cigar(&self, py: Python<'_>) -> String {
        self.column(py, CIGAR)
    }

    /// SAM's ``XS:A``: for a spliced read, ``+`` or ``-`` if its introns tell the strand of its
    /// transcript. Otherwise None.
    #[getter]
    fn transcript_strand(&self, py: Python<'_>) -> Option<char> {
        let mut tags = self.line.as_bytes(py).split(|&byte| byte == b'\t').skip(FIRST_TAG);
        tags.find_map(|tag| tag.strip_prefix(b"XS:A:")?.first()).map(|&sign| sign.into())
    }

    /// -10 log10 of the chance that the location is wrong, from 0 to 60.
    #[getter]
    fn mapq(&self) -> u8 {
        self.numbers.mapq
    }

    /// SAM's ``AS``.
    #[getter]
    fn score(&self) -> i32 {
        self.numbers.score
    }

    /// The edit distance, SAM's ``NM``: the mismatches, and the bases inserted and deleted.
    #[getter]
    fn edits(&self) -> u32 {
        self.numbers.edits
    }

    /// Whether it is the read's best alignment.
    #[getter]
    fn is_primary(&self) -> bool {
        !self.numbers.is_secondary && !self.numbers.is_supplementary
    }

    /// Whether it is another alignment of the same bases as the primary one's.
    #[getter]
    fn is_secondary(&self) -> bool {
        self.numbers.is_secondary
    }

    /// Whether it is the alignment of other bases of a split read.
    #[getter]
    fn is_supplementary(&self) -> bool {
        self.numbers.is_supplementary
    }

    /// Whether the read and its mate form a proper pair: their orientation and insert size fit.
    #[getter]
    fn is_proper_pair(&self) -> bool {
        self.numbers.is_proper_pair
    }

    /// The line of SAM that ``fmidx-align`` writes, without its newline.
    ///
    /// >>> Aligner(index).align(("first", chr1[100:200], None))[0].to_sam().split()[:6]
    /// ['first', '0', 'chr1', '101', '60', '100M']
    fn to_sam(&self, py: Python<'_>) -> String {
        String::from_utf8_lossy(self.line.as_bytes(py)).into_owned()
    }

    /// That record as a ``pysam.AlignedSegment`` under ``header``, a ``pysam.AlignmentHeader``.
    ///
    /// >>> import pysam
    /// >>> aligner = Aligner(index)
    /// >>> header = pysam.AlignmentHeader.from_text(aligner.header)
    /// >>> record = aligner.align(chr1[100:200])[0].to_pysam(header)
    /// >>> record.reference_name, record.reference_start, record.get_tag("MD")
    /// ('chr1', 100, '100')
    fn to_pysam<'py>(&self, header: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = header.py();
        let record = py.import("pysam")?.getattr("AlignedSegment")?;
        let record = record.call_method1("fromstring", (self.to_sam(py), header))?;
        // That is how htslib takes a record on an unknown contig.
        if record.getattr("is_unmapped")?.is_truthy()? {
            return Err(value_error(format_args!("the header has no contig {}", self.contig(py))));
        }
        Ok(record)
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        let (contig, strand, cigar) = (self.contig(py), self.strand(), self.cigar(py));
        let Numbers { span: (start, end), mapq, .. } = self.numbers;
        format!("<Alignment {contig}:{start}-{end} {strand} {cigar} mapq={mapq}>")
    }

    fn __eq__(&self, py: Python<'_>, other: &Self) -> bool {
        self.line.as_bytes(py) == other.line.as_bytes(py)
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        self.line.bind(py).hash()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let restore = py.import("fmidx._native")?.getattr("restore_alignment")?;
        (restore, (self.numbers, &self.line)).into_pyobject(py)
    }
}

/// Undoes pickling.
#[pyfunction]
pub fn restore_alignment(numbers: Numbers, line: Py<PyBytes>) -> Alignment {
    Alignment { numbers, line }
}

"""Bad input raises a fitting exception that names the cause."""

import pickle

import pysam
import pytest
from fmidx import Aligner, Index
from support import DATA, python

CASES = [
    (lambda index: Index("missing.idx"), FileNotFoundError, "missing.idx"),
    (lambda index: Index(DATA / "ref.fa"), ValueError, "ref.fa: not an fmidx index.*Index.build"),
    (lambda index: Index(DATA), ValueError, "not a regular file"),
    (lambda index: Index(7), TypeError, "int"),
    (lambda index: Index.build("missing.fa"), FileNotFoundError, "missing.fa"),
    (lambda index: Index.build(DATA), IsADirectoryError, "data"),
    (lambda index: Index.build(DATA / "single.fq"), ValueError, "single.fq"),
    (lambda index: Index.build({}), ValueError, "no bases"),
    (lambda index: Index.build({"a": "ACGL"}), ValueError, "base 4 of contig \"a\" is 'L'"),
    (lambda index: Index.build({"a b": "ACGT"}), ValueError, 'contig name "a b"'),
    (lambda index: Index.build({"a": None}), TypeError, "str or bytes, not NoneType"),
    (lambda index: Index.build({"a": "ACGT"}, sa_rate=0), ValueError, "sample rate 0"),
    (lambda index: Index.build({"a": "ACGT"}, memory=1), MemoryError, "needs at least"),
    (lambda index: Index.build({"a": "ACGT"}, "missing/x.idx"), FileNotFoundError, "missing/x.idx"),
    (lambda index: Index.build({"a": "ACGT"}, DATA), ValueError, "must be a regular file"),
    (lambda index: pickle.dumps(Index.build({"a": "ACGT"})), TypeError, "give Index.build an output"),
    (lambda index: index.extract("chr9"), KeyError, "no contig 'chr9'"),
    (lambda index: index.extract("chr1", -1, 5), IndexError, "-1 to 5 is no range in chr1"),
    (lambda index: index.extract("chr1", 0, 1 << 70), IndexError, "no range"),
    (lambda index: index.count("MKLV"), ValueError, "'L' in the sequence"),
    (lambda index: index.locate(["ACGT"]), TypeError, "str or bytes, not list"),
    (lambda index: index.count_many("ACGT"), TypeError, "iterable of patterns"),
    (lambda index: index.count_many(["A"], threads=0), ValueError, "threads is 0"),
    (lambda index: index.search(["ACGT", "AC-T"], edits=1), ValueError, r"patterns\[1\]: '-'"),
    (lambda index: index.search({"ACGT": "ACGT"}, edits=1), TypeError, "not dict"),
    (lambda index: index.search(["ACGT"]), TypeError, "either mismatches or edits"),
    (lambda index: index.search(["ACGT"], mismatches=5), ValueError, "at most 4 mismatches.*not 5"),
    (lambda index: Aligner("ref.idx"), TypeError, "expected an Index"),
    (lambda index: Aligner(index, mp=0), ValueError, "--mp.*1 to 100"),
    (lambda index: Aligner(index, v=1, edits=1), ValueError, "cannot be used with"),
    (lambda index: Aligner(index, minins=9, maxins=8), ValueError, "no pair could be proper"),
    (lambda index: Aligner(index, hic=True, maxins=9), ValueError, "--hic cannot be used with -X"),
    (lambda index: Aligner(index, khits=2.5), ValueError, "invalid value '2.5' for khits"),
    (lambda index: Aligner(index, all="yes"), ValueError, "not True or False"),
    (lambda index: Aligner(index, read_group="ID:a"), ValueError, "a header line"),
    (lambda index: Aligner(index, threads=0), ValueError, "--threads"),
    (lambda index: Aligner(index, sort=True), TypeError, "sort"),
    (lambda index: Aligner(index).align(("r", "MKLV", None)), ValueError, "read 'r': 'L' in the sequence"),
    (lambda index: Aligner(index).align(("r", "ACGT", "II")), ValueError, "4 bases, but 2 qualities"),
    (lambda index: Aligner(index).align("AC\ud800"), ValueError, "surrogate"),
    (lambda index: Aligner(index).align("A" * 1_000_001), ValueError, "longer than the limit"),
    (lambda index: Aligner(index).align(None), TypeError, "expected a read.*not NoneType"),
    (lambda index: Aligner(index).align(("ACGT", "ACGT")), TypeError, "not tuple of 2"),
    (lambda index: Aligner(index).align_many("ACGT"), TypeError, "iterable of reads"),
    (lambda index: list(Aligner(index).align_pairs(["AC"])), TypeError, r"pairs\[0\]: expected a pair"),
]


@pytest.mark.parametrize(("call", "kind", "words"), CASES, ids=[words for _, _, words in CASES])
def test_the_exception_names_the_cause(index, call, kind, words):
    with pytest.raises(kind, match=words):
        call(index)


def test_no_result_before_a_bad_read_is_lost(index):
    results, good = Aligner(index).align_many(["N"] * 40_000 + ["MKLV", "N"]), []
    with pytest.raises(ValueError, match=r"reads\[40000\]: .*'L'"):
        good.extend(results)
    assert (len(good), list(results)) == (40_000, [])


def test_the_iterables_own_error_comes_through(index):
    results = Aligner(index).align_many("A" * (1 // number) for number in (1, 0))
    assert next(results) == []
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_a_header_of_another_reference_is_refused(index):
    found = Aligner(index).align(index.extract("chr1", 1000, 1100))[0]
    with pytest.raises(ValueError, match="no contig chr1"):
        found.to_pysam(pysam.AlignmentHeader.from_text("@SQ\tSN:other\tLN:9\n"))


def test_a_failed_build_changes_no_file(tmp_path):
    fasta, old = tmp_path / "ref.fa", tmp_path / "old.idx"
    fasta.write_text(">a\nACGT\n>b\nMKLV\n")
    old.write_text("old")
    with pytest.raises(ValueError, match="ref.fa.*line 4"):
        Index.build(fasta, old)
    with pytest.raises(ValueError, match="would overwrite its reference"):
        Index.build(fasta, fasta)
    assert {path.name: path.read_text()[:3] for path in tmp_path.iterdir()} == {"ref.fa": ">a\n", "old.idx": "old"}


def test_a_failed_write_names_the_index(tmp_path):
    program = """
        import resource, sys, fmidx
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        try:
            fmidx.Index.build(*sys.argv[1:])
        except OSError as error:
            print(error.filename, error.strerror)
    """
    assert python(program, DATA / "ref.fa", tmp_path / "x.idx").stdout.startswith(f"{tmp_path}/x.idx File too large")
    assert list(tmp_path.iterdir()) == []


def test_an_index_that_is_cut_short_while_open_raises(tmp_path):
    program = """
        import os, sys, fmidx
        index = fmidx.Index.build(*sys.argv[1:])
        aligner = fmidx.Aligner(index)
        os.truncate(index.path, 0)
        for call in (index.count, index.locate, index.extract, aligner.align, lambda x: list(aligner.align_many([x]))):
            try:
                call("ACGTACGTACGTACGTACGT")
            except OSError as error:
                print(error)
    """
    assert python(program, DATA / "ref.fa", tmp_path / "x.idx").stdout.count("x.idx") == 5

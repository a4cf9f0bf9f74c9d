"""With `rna`, a call makes both of the command's passes over its reads."""

import pickle

import fmidx
import pytest
from support import aligned_lines, random_dna, reverse_complement, write_fastq

FIRST, SECOND = random_dna(1, 400) + "GTT", "TGA" + random_dna(2, 400)
INTRON = "GTCCCC" + random_dna(3, 688) + "CCCCAG"
TRANSCRIPT = FIRST + SECOND
# It has five bases of the second exon.
SHORT_OVERHANG = TRANSCRIPT[308:408]


@pytest.fixture
def gene(tmp_path):
    return fmidx.Index.build({"chr": FIRST + INTRON + SECOND}, tmp_path / "gene.idx")


def test_the_last_reads_of_a_long_stream_place_its_first(gene, tmp_path):
    bases = [SHORT_OVERHANG, *(TRANSCRIPT[i % 200 :][: 40 + i % 61] for i in range(40_000))]
    bases += [TRANSCRIPT[start : start + 100] for start in range(340, 370, 7)]
    reads = [(f"r{number}", read, "I" * len(read)) for number, read in enumerate(bases)]
    aligner = fmidx.Aligner(gene, rna=True, threads=2)
    found = list(aligner.align_many(iter(reads)))
    assert (found[0][0].cigar, found[0][0].transcript_strand) == ("95M700N5M", "+")
    assert (found[0][0].end, found[1][0].transcript_strand) == (1108, None)
    lines = [alignment.to_sam() for of_read in found for alignment in of_read]
    assert lines == aligned_lines(gene, write_fastq(tmp_path / "r.fq", reads), "--rna")
    assert aligner.align(SHORT_OVERHANG)[0].cigar == "95M5S"


def test_files_tell_of_junctions(gene, tmp_path):
    bed, table, empty = tmp_path / "genes.bed", tmp_path / "junctions.tab", tmp_path / "empty.tab"
    bed.write_text("chr\t0\t1506\tt\t0\t+\t0\t1506\t0\t2\t403,403\t0,1103\n")
    table.write_text("chr\t404\t1103\t1\t1\t0\t9\t0\t40\n")
    empty.touch()
    for keywords in (dict(annotation=bed), dict(known_junctions=str(table)), dict(known_junctions=[empty, table])):
        aligner = pickle.loads(pickle.dumps(fmidx.Aligner(gene, rna=True, **keywords)))
        first, second = aligner.align_pair(SHORT_OVERHANG, reverse_complement(TRANSCRIPT[500:600]))
        assert (first[0].cigar, second[0].is_proper_pair) == ("95M700N5M", True)
    with pytest.raises(ValueError, match="add --rna"):
        fmidx.Aligner(gene, annotation=bed)
    with pytest.raises(ValueError, match="missing.gtf"):
        fmidx.Aligner(gene, rna=True, annotation=tmp_path / "missing.gtf")


def test_the_longest_intron_can_be_set(gene):
    for longest, is_spliced in ((700, True), (699, False)):
        found = fmidx.Aligner(gene, rna=True, max_intron=longest).align(TRANSCRIPT[350:450])
        assert ("N" in found[0].cigar) == is_spliced


def test_a_tail_that_is_cut_off_still_counts_in_the_read(gene):
    found = fmidx.Aligner(gene, rna=True, trim=True).align(reverse_complement(TRANSCRIPT[-70:-4] + "CGCC" + "A" * 30))[0]
    assert (found.read_end, found.start) == (100, 1436)
    assert len(found.to_sam().split("\t")[9]) == 70

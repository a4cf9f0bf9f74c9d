"""The aligner gives the command's very records, and their fields as values."""

import inspect
import itertools
import pickle
import random
import re

import fmidx
import pysam
import pytest
from support import DATA, aligned_lines, fastq, random_dna, reverse_complement, run, write_fastq

SINGLES = fastq("single.fq")
PAIRS = list(zip(fastq("reads_1.fq"), fastq("reads_2.fq")))

SETTINGS = [
    ("", {}),
    ("--end-to-end -k 3 --norc --very-fast", dict(end_to_end=True, khits=3, norc=True, very_fast=True)),
    ("--local --fast --nofw --xeq -t 1", dict(local=True, fast=True, nofw=True, xeq=True, threads=1)),
    ("--ma 2 --mp 3 --rdg 5,2 --rfg 4,1 -T 80", dict(ma=2, mp=3, rdg=(5, 2), rfg=(4, 1), score_min=80)),
    ("--clip-penalty 0 --ignore-quals --sensitive", dict(clip_penalty=0, ignore_quals=True, sensitive=True)),
    ("--sample divergence=9 --very-sensitive", dict(sample="divergence=9", very_sensitive=True)),
    (r"-R @RG\tID:a\tSM:b --hic", dict(read_group="@RG\tID:a\tSM:b", hic=True)),
    ("-I 300 -X 400 --fr --no-dovetail", dict(minins=300, maxins=400, fr=True, no_dovetail=True)),
    ("--rf --no-mixed --no-discordant", dict(rf=True, no_mixed=True, no_discordant=True)),
    ("--read-structure 5M2S+T,3M+T", dict(read_structure=("5M2S+T", "3M+T"))),
    ("-5 7 -3 20", dict(trim5=7, trim3=20)),
    ("--trim --adapter ACGTACGT,TTGCATGC", dict(trim=True, adapter=("ACGTACGT", "TTGCATGC"))),
    ("--no-adapters --trim-quality 35", dict(no_adapters=True, trim_quality=35)),
    ("--min-mapq 30", dict(min_mapq=30)),
    ("-v 0 --ff", dict(v=0, ff=True)),
    ("-v 2 -a -m 5 --strata --no-pairing", dict(v=2, all=True, m=5, strata=True, no_pairing=True)),
    ("-n 1 -l 20 -e 50", dict(seedmms=1, seedlen=20, maqerr=50)),
    ("--edits 1 --insert-size 300,9", dict(edits=1, insert_size=(300, 9))),
]
SPECIAL_SETTINGS = [
    ("--pbat", dict(pbat=True)),
    ("--non-directional", dict(non_directional=True)),
    ("-j", dict(ignore_alts=True)),
]
# See test_rna.py.
RNA_KEYWORDS = {"rna", "annotation", "known_junctions", "max_intron"}


def sam(lists):
    return [alignment.to_sam() for found in lists for alignment in found]


def flat(pairs):
    return itertools.chain.from_iterable(pairs)


@pytest.mark.parametrize(("flags", "keywords"), SETTINGS, ids=[flags for flags, _ in SETTINGS])
def test_the_results_are_the_commands(index, flags, keywords):
    aligner, flags = fmidx.Aligner(index, **keywords), flags.split()
    singles, pairs = [DATA / "single.fq"], [DATA / "reads_1.fq", DATA / "reads_2.fq"]
    assert sam(aligner.align_many(SINGLES)) == aligned_lines(index, *singles, *flags)
    assert sam(flat(aligner.align_pairs(PAIRS))) == aligned_lines(index, *pairs, *flags)
    assert sam([aligner.align(SINGLES[0])]) == aligned_lines(index, *singles, "-u", "1", *flags)
    assert sam(aligner.align_pair(*PAIRS[0])) == aligned_lines(index, *pairs, "-u", "1", *flags)
    header = run("fmidx-align", "--quiet", index.path, *singles, "-u", "1", *flags)
    assert re.findall("@[HSR].*", aligner.header) == re.findall("^@[HSR].*", header, re.MULTILINE)


@pytest.mark.parametrize(("flags", "keywords"), SPECIAL_SETTINGS)
def test_so_they_are_for_bisulfite_reads_on_a_circle_with_an_alternate(tmp_path, flags, keywords):
    bases = random_dna(1, 3000)
    contigs = {"circle": bases, "alternate": bases[1000:2000]}
    index = fmidx.Index.build(contigs, tmp_path / "a.idx", bisulfite=True, alt=["alternate"], circular=["circle"])
    stretches = [(2 * bases)[start : start + 100] for start in (1200, 2950)]
    reads = [("r", stretch.replace(*change), "I" * 100) for stretch in stretches for change in ("CT", "GA")]
    expected = aligned_lines(index, write_fastq(tmp_path / "r.fq", reads), flags)
    assert sam(fmidx.Aligner(index, **keywords).align_many(reads)) == expected
    assert sam(fmidx.Aligner(index).align_many(reads)) != expected


def test_so_they_are_with_primers(index, tmp_path):
    bed = tmp_path / "primers.bed"
    bed.write_text("".join(f"chr1\t{start}\t{start + 25}\n" for start in range(0, 20_000, 200)))
    aligner = pickle.loads(pickle.dumps(fmidx.Aligner(index, primers=bed)))
    assert aligner.align(index.extract("chr1", 200, 300))[0].cigar == "25S75M"
    files = [DATA / "reads_1.fq", DATA / "reads_2.fq"]
    assert sam(flat(aligner.align_pairs(PAIRS))) == aligned_lines(index, *files, "--primers", bed)
    bed.write_text("1\t0\t25\n")
    with pytest.raises(ValueError, match="line 1: the index has no contig '1'; it has 'chr1'"):
        fmidx.Aligner(index, primers=str(bed))


def test_an_inline_umi_moves_to_its_tag():
    bases = random_dna(1, 3000)
    index = fmidx.Index.build({"a": bases})
    [found] = fmidx.Aligner(index, read_structure="4M2S+T").align("ACGTCC" + bases[100:200])
    assert (found.start, found.read_start, found.read_end) == (100, 6, 106)
    assert found.to_sam().rstrip().endswith("\tRX:Z:ACGT")
    with pytest.raises(ValueError, match="exactly one segment of template"):
        fmidx.Aligner(index, read_structure="8M")


def test_every_keyword_is_compared_with_its_flag():
    compared = {keyword for _, keywords in SETTINGS + SPECIAL_SETTINGS for keyword in keywords}
    assert compared == set(inspect.signature(fmidx.Aligner).parameters) - {"index", "primers", *RNA_KEYWORDS}


def test_a_long_stream_keeps_what_it_learned_from_its_head(index, tmp_path):
    """Past the head, the pairs are few among foreign ones: a batch of those alone would learn no fragments."""
    contig, rng, pairs = index.extract("chr1"), random.Random(1), []
    for number in range(25_000):
        start, length = rng.randrange(len(contig) - 700), round(rng.gauss(600, 20))
        mates = contig[start : start + 40], reverse_complement(contig[start + length - 40 : start + length])
        if number >= 2_000 and number % 2_000:
            mates = "N" * 40, "N" * 40
        pairs.append([(f"r{number}", bases, "I" * len(bases)) for bases in mates])
    files = [write_fastq(tmp_path / f"{mate}.fq", [pair[mate] for pair in pairs]) for mate in (0, 1)]
    found = list(fmidx.Aligner(index, threads=1).align_pairs(iter(pairs)))
    assert len(found) == len(pairs)
    assert sam(flat(found)) == aligned_lines(index, *files)


def test_an_endless_stream_is_taken_only_a_little_ahead(index):
    taken = itertools.count()
    results = fmidx.Aligner(index, threads=2).align_many("N" for _ in taken)
    assert sum(1 for _ in itertools.islice(results, 200_000)) == 200_000
    assert next(taken) < 250_000


def test_no_reads_give_no_results(index):
    aligner = fmidx.Aligner(index)
    assert (list(aligner.align_many([])), list(aligner.align_pairs([])), aligner.align("")) == ([], [], [])


def test_the_fields_of_a_split_read():
    a, b = random_dna(1, 3000), random_dna(2, 3000)
    aligner = fmidx.Aligner(fmidx.Index.build({"a": a, "b": b}))
    found = aligner.align(("x a comment", (reverse_complement(b[:90]) + a[:60]).lower(), None))
    fields = "read_name contig start end strand read_start read_end cigar score edits is_primary is_supplementary"
    assert [[getattr(part, field) for field in fields.split()] for part in found] == [
        ["x", "b", 0, 90, "-", 0, 90, "60S90M", 90, 0, True, False],
        ["x", "a", 0, 60, "+", 90, 150, "90H60M", 60, 0, False, True],
    ]


def test_the_fields_agree_with_pysam_and_outlast_pickling(index):
    aligner = fmidx.Aligner(index, khits=3)
    header = pysam.AlignmentHeader.from_text(aligner.header)
    alignments = list(flat(flat(aligner.align_pairs(PAIRS))))
    assert any(found.is_secondary for found in alignments)
    copies = pickle.loads(pickle.dumps(alignments))
    assert copies == alignments and len({*copies, *alignments}) == len(alignments)
    for found in copies:
        record = found.to_pysam(header)
        assert record.to_string() == found.to_sam()
        assert (found.contig, found.start, found.end, found.strand == "-", found.mapq, found.cigar) == (
            (record.reference_name, record.reference_start, record.reference_end)
            + (record.is_reverse, record.mapping_quality, record.cigarstring)
        )
        assert (found.score, found.edits, found.is_secondary, found.is_proper_pair) == (
            (record.get_tag("AS"), record.get_tag("NM"), record.is_secondary, record.is_proper_pair)
        )


def test_every_form_of_a_read(index):
    aligner = fmidx.Aligner(index)
    expected = list(aligner.align_many(SINGLES))
    with pysam.FastxFile(str(DATA / "single.fq")) as records:
        assert list(aligner.align_many(records)) == expected
    assert list(aligner.align_many([part.encode() for part in read] for read in SINGLES)) == expected
    bases = index.extract("chr1", 1000, 1100)
    assert aligner.align(bases) == aligner.align(bases.encode()) == aligner.align(("", bases, None)) != []

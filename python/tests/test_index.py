"""Building an index, and searching it."""

import gzip
import random

import fmidx
import pandas
import polars
import pytest
from support import DATA, aligned_lines, random_dna, reverse_complement, run


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--compact", dict(compact=True)),
        ("--sa-rate 8", dict(sa_rate=8, memory=1 << 28, threads=1)),
        ("--bisulfite --circular extra", dict(bisulfite=True, circular=["extra"])),
    ],
)
def test_the_file_is_the_commands(tmp_path, flags, keywords):
    extra = tmp_path / "extra.fa.gz"
    extra.write_bytes(gzip.compress(b">extra a plasmid\nGATTACA\n"))
    run("fmidx-build", "--quiet", DATA / "ref.fa", extra, "-o", tmp_path / "a.idx", *flags.split())
    built = fmidx.Index.build([DATA / "ref.fa", str(extra)], tmp_path / "b.idx", **keywords)
    assert built.path.read_bytes() == (tmp_path / "a.idx").read_bytes()
    assert built.path.stat().st_mode == (tmp_path / "a.idx").stat().st_mode
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.idx", "b.idx", "extra.fa.gz"]


def test_the_alt_file_beside_the_reference_counts_unless_names_are_given(tmp_path):
    (tmp_path / "ref.fa").write_text(">a\nGATTACA\n>b\nGATTACC\n")
    (tmp_path / "ref.fa.alt").write_text("b\n")
    for alt, marked in [(None, ["SN:b"]), (["a"], ["SN:a"]), ([], [])]:
        header = fmidx.Aligner(fmidx.Index.build(tmp_path / "ref.fa", alt=alt)).header
        assert [line.split("\t")[1] for line in header.splitlines() if "AH:" in line] == marked
    with pytest.raises(ValueError, match="chrM"):
        fmidx.Index.build(tmp_path / "ref.fa", circular=["chrM"])


def test_the_reference_comes_back(index):
    records = [record.split("\n", 1) for record in (DATA / "ref.fa").read_text().split(">")[1:]]
    letters = {head.split()[0]: lines.replace("\n", "").upper() for head, lines in records}
    for each in (index, fmidx.Index.build(DATA / "ref.fa"), fmidx.Index.build(letters)):
        assert list(each.contigs.items()) == [(name, len(bases)) for name, bases in letters.items()]
        assert {name: each.extract(name) for name in each.contigs} == letters
        assert (each.extract("chr2", 10, 25), each.extract("chr2", 7, 7)) == (letters["chr2"][10:25], "")


def test_an_open_index_outlasts_its_rebuilding(tmp_path):
    old = fmidx.Index.build({"a": "GATTACA"}, tmp_path / "x.idx")
    new = fmidx.Index.build({"a": "CCC"}, tmp_path / "x.idx")
    assert (old.extract("a"), new.extract("a")) == ("GATTACA", "CCC")


def test_an_empty_contig_draws_a_warning():
    with pytest.warns(UserWarning, match="left out: b$") as caught:
        assert list(fmidx.Index.build({"a": "ACGT", "b": ""}).contigs) == ["a"]
    assert caught[0].filename == __file__


def scan(contigs, pattern, mismatches):
    for name, bases in contigs.items():
        for start in range(len(bases) - len(pattern) + 1):
            for strand, letters in (("+", pattern), ("-", reverse_complement(pattern))):
                edits = sum(a != b for a, b in zip(letters, bases[start : start + len(pattern)]))
                if edits <= mismatches:
                    yield name, start, start + len(pattern), strand, edits


def test_searches_equal_a_scan():
    contigs = {"z": random_dna(1, 700) + "NN" + "AC" * 30, "a": random_dna(2, 500)}
    index = fmidx.Index.build(contigs)
    patterns = ["ACGT", "ACACACAC", "GGGGGGGGGGGGGGGGGGGG", *(random_dna(seed, 5 + seed) for seed in range(6))]
    exact = [[site[:4] for site in scan(contigs, pattern, 0)] for pattern in patterns]
    assert [index.locate(pattern) for pattern in patterns] == exact
    assert [index.count(pattern) for pattern in patterns] == index.count_many(iter(patterns)) == list(map(len, exact))
    for limit in (0, 1, 3):
        expected = [(number, *site) for number, each in enumerate(patterns) for site in scan(contigs, each, limit)]
        assert list(zip(*index.search(patterns, mismatches=limit).values())) == expected


@pytest.mark.parametrize(("flag", "keywords"), [("-v 3", dict(mismatches=3)), ("--edits 2", dict(edits=2))])
def test_the_sites_of_many_guides_are_the_commands(index, tmp_path, flag, keywords):
    contig, rng = index.extract("chr1"), random.Random(1)
    guides = [contig[start : start + 20] for start in rng.sample(range(len(contig) - 20), 3000)]
    (tmp_path / "guides.fa").write_text("".join(f">{number}\n{guide}\n" for number, guide in enumerate(guides)))
    records = [line.split("\t") for line in aligned_lines(index, tmp_path / "guides.fa", "-a", *flag.split())]
    expected = [
        (int(name), contig, int(start) - 1, "+-"[int(flag) >> 4 & 1]) for name, flag, contig, start, *_ in records
    ]
    sites = index.search(guides, **keywords)
    assert len(expected) > len(guides)
    assert sorted(zip(sites["pattern"], sites["contig"], sites["start"], sites["strand"])) == sorted(expected)


def test_pandas_and_polars_take_the_columns(index):
    sites = index.search(["CAGCAGCAGCAGCAGCAGCA", index.extract("chr2", 50, 70)], mismatches=2)
    plain = {name: list(column) for name, column in sites.items()}
    assert pandas.DataFrame(sites).to_dict("list") == polars.DataFrame(sites).to_dict(as_series=False) == plain
    assert (pandas.DataFrame(sites)["start"].dtype, polars.DataFrame(sites)["start"].dtype) == ("int64", polars.Int64)
    none = index.search([], mismatches=2)
    assert pandas.DataFrame(none).shape == polars.DataFrame(none).shape == (0, 6)

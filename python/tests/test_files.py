"""Whole runs give the command's files, warnings and errors."""

import fmidx
import pysam
import pytest
from support import DATA, run

PAIR = [DATA / "reads_1.fq", DATA / "reads_2.fq"]


def records(path):
    with pysam.AlignmentFile(path) as file:
        return [record.to_string() for record in file]


def test_lanes_are_sorted_and_marked_as_by_the_command(index, tmp_path):
    groups = ["@RG\tID:1\tSM:x", "@RG\tID:2\tSM:x"]
    summary = fmidx.align_files(
        index, [PAIR[0]] * 2, [PAIR[1]] * 2, output=tmp_path / "x.bam",
        sort=True, mark_duplicates=True, read_group=groups, rdg=(5, 2), trim3=1, Y=True, hic=False, min_mapq=None)
    run("fmidx-align", index.path, *["-1", PAIR[0], "-2", PAIR[1]] * 2, *(f"--read-group={group}" for group in groups),
        "--sort", "--mark-duplicates", "--rdg=5,2", "--trim3=1", "-Y", "-o", tmp_path / "y.bam")
    assert records(tmp_path / "x.bam") == records(tmp_path / "y.bam")
    assert summary["pairs"] == 4000
    assert summary["duplicates"]["read_pair_duplicates"] > 1900


def test_genes_are_counted(index, tmp_path):
    (tmp_path / "genes.bed").write_text("chr3\t0\t15000\tall\t0\t+\t0\t15000\t0\t1\t15000\t0\n")
    fmidx.align_files(index, DATA / "single.fq", output=tmp_path / "x.bam",
                      rna=True, annotation=tmp_path / "genes.bed", gene_counts=tmp_path / "x.tab")
    unique = sum("\tchr3\t" in line and "NH:i:1" in line.split("\t") for line in records(tmp_path / "x.bam"))
    assert unique > 50
    assert f"all\t{unique}\t" in (tmp_path / "x.tab").read_text()


def test_warnings_and_errors_become_those_of_python(index, tmp_path):
    output = tmp_path / "x.bam"
    with pytest.raises(ValueError, match="--srot"):
        fmidx.align_files(index, *PAIR, output=output, srot=True)
    with pytest.raises(RuntimeError, match="missing.fq"):
        fmidx.align_files(index, "missing.fq", output=output)
    with pytest.raises(ValueError, match="in memory"):
        fmidx.align_files(fmidx.Index.build({"c": "ACGT"}), *PAIR, output=output)
    assert not output.exists()
    with pytest.warns(UserWarning, match="paired with itself"):
        fmidx.align_files(index, PAIR[0], PAIR[0], output=output)

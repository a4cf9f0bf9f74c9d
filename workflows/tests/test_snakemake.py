"""One run of the workflow, with lanes, chunks and awkward names, against plain runs of fmidx-align."""
import csv
import json
from pathlib import Path

import pytest
from common import DATA, ROOT, SNAKEMAKE, records, run, single_run

# More than fmidx-align learns fragment lengths from.
PAIRS = 20_000
AWKWARD = "a b'$(touch hacked);{x}"
AWKWARD_FILE = "a_b___touch_hacked___x_"
AWKWARD_READS = ["it's `touch hacked`, 1.fq", "it's `touch hacked`, 2.fq"]
SHEET = [
    ["sample", "lane", "fq1", "fq2", "chunks"],
    ["big", "L1", "big/reads_1.fq.gz", "big/reads_2.fq.gz", "3"],
    [AWKWARD, "1", *AWKWARD_READS, ""],
    [AWKWARD, "2", DATA / "single.fq", "", "2"],
    ["whole", "S", "single.fq", "", ""],
    ["whole", "P", "1.fq", "2.fq", ""],
    ["whole", "Q", "again_1.fq", "again_2.fq", ""],
]


@pytest.fixture(scope="module")
def work(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("snakemake")
    run(ROOT / "scripts/make-sample", folder / "big", "--pairs", PAIRS)
    # The first thousand pairs come again in the last chunk, as duplicates.
    for reads in folder.glob("big/reads_?.fq"):
        lines = reads.read_text().splitlines(keepends=True)
        reads.write_text("".join(lines[:-4000] + lines[:4000]))
    run("gzip", "-1", *folder.glob("big/reads_?.fq"))
    for mate, name in enumerate(AWKWARD_READS, 1):
        (folder / name).write_bytes((DATA / f"reads_{mate}.fq").read_bytes())
        for copy in (f"{mate}.fq", f"again_{mate}.fq"):
            (folder / copy).write_bytes((folder / name).read_bytes())
    (folder / "single.fq").write_bytes((DATA / "single.fq").read_bytes())
    with open(folder / "sheet.csv", "w", encoding="utf-8-sig", newline="") as sheet:
        csv.writer(sheet, delimiter=";").writerows(SHEET)
    run(*SNAKEMAKE, "--config", "samples=sheet.csv", f"reference={DATA / 'ref.fa'}",
        "align_options=--xeq --trim3 1", cwd=folder)
    return folder


def plain_run(work: Path, library: str, lanes: list[str], *arguments: object) -> list[str]:
    read_groups = [f"--read-group=@RG\tID:{lane}\tLB:{library}" for lane in lanes]
    return single_run(work, "--xeq", "--trim3=1", *read_groups, work / "results/reference.idx", *arguments)


def test_gathered_chunks_equal_a_single_run(work: Path) -> None:
    reads = sorted(work.glob("big/*.gz"))
    assert records(work / "results/bam/big.bam") == plain_run(work, "big", ["big.L1"], *reads, "--summary", work / "big.json")

    whole = json.loads((work / "big.json").read_text())
    assert whole["duplicates"]["read_pair_duplicates"] > 900
    chunks = [json.loads(path.read_text()) for path in work.glob("results/lanes/big/L1/?.json")]
    assert [chunk["learned"] for chunk in chunks] == [whole["learned"]] * 3
    assert all(PAIRS / 5 < chunk["pairs"] < PAIRS / 2 for chunk in chunks)

    gathered = json.loads((work / "results/summaries/big_mqc.json").read_text())
    for summary in (whole, gathered):
        del summary["seconds"], summary["data"]["big"]["seconds"]
    del whole["options"], whole["threads"], whole["insert_size"], whole["learned"]
    assert gathered == whole


def test_lanes_become_read_groups_of_one_indexed_bam(work: Path) -> None:
    bam = work / f"results/bam/{AWKWARD_FILE}.bam"
    header = run("samtools", "view", "-H", bam).splitlines()
    assert "SO:coordinate" in header[0]
    assert [line for line in header if line.startswith("@RG")] == [
        f"@RG\tID:{AWKWARD_FILE}.{lane}\tSM:{AWKWARD}\tLB:{AWKWARD}\tPL:ILLUMINA" for lane in (1, 2)]
    lanes = [f"{AWKWARD_FILE}.{lane}" for lane in (1, 2)]
    expected = plain_run(work, AWKWARD, lanes, "-1", work / "1.fq", "-2", work / "2.fq", "-U", work / "single.fq")
    assert records(bam) == expected
    # A query by region needs the BAM's index.
    assert int(run("samtools", "view", "-c", bam, "chr3")) == sum(line.split("\t")[2] == "chr3" for line in expected)
    assert not list(work.rglob("hacked"))


def test_a_sample_without_chunks_is_one_job(work: Path) -> None:
    assert [path.name for path in work.glob("results/logs/whole/*")] == ["align.log"]
    groups = [line.rsplit("RG:Z:")[1].split()[0] for line in records(work / "results/bam/whole.bam", "-F", "0x900")]
    assert {group: groups.count(group) for group in set(groups)} == {"whole.P": 4000, "whole.Q": 4000, "whole.S": 1000}


def test_multiqc_has_a_row_for_each_sample(work: Path) -> None:
    table = work / "results/multiqc_report_data/multiqc_general_stats.txt"
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    reads = {row["Sample"]: row["custom_content_fmidx-reads"] for row in rows}
    assert (float(reads["big"]), float(reads["whole"])) == (2 * PAIRS, 9000)
    table = work / "results/multiqc_report_data/multiqc_fmidx_table.txt"
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    assert {row["Sample"]: float(row["reads"]) for row in rows} == {"big": 2 * PAIRS, AWKWARD: 5000, "whole": 9000}
    (table,) = work.glob("results/multiqc_report_data/multiqc_picard_dups.txt")
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    duplicates = {row["Sample"]: float(row["READ_PAIR_DUPLICATES"]) for row in rows}
    assert len(duplicates) == 3
    assert duplicates["whole"] > 1900

"""One run of the workflow, with lanes, chunks and awkward names, against plain runs of fmidx-align."""
import csv
import json
from pathlib import Path

import pytest
from common import DATA, ROOT, records, run, sorted_single_run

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
]


@pytest.fixture(scope="module")
def work(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("snakemake")
    run(ROOT / "scripts/make-sample", folder / "big", "--pairs", PAIRS)
    run("gzip", "-1", *folder.glob("big/reads_?.fq"))
    for mate, name in enumerate(AWKWARD_READS, 1):
        (folder / name).write_bytes((DATA / f"reads_{mate}.fq").read_bytes())
    with open(folder / "sheet.csv", "w", encoding="utf-8-sig", newline="") as sheet:
        csv.writer(sheet, delimiter=";").writerows(SHEET)
    run("snakemake", "--snakefile", ROOT / "workflows/snakemake/Snakefile", "--cores", 2,
        "--config", "samples=sheet.csv", f"reference={DATA / 'ref.fa'}", "align_options=--xeq --trim3 1", cwd=folder)
    return folder


def plain_run(work: Path, read_group: str, *arguments: object) -> list[str]:
    index = work / "results/reference.idx"
    return sorted_single_run(work, "--xeq", "--trim3=1", "--rg-id", read_group, index, *arguments)


def test_gathered_chunks_equal_a_single_run(work: Path) -> None:
    reads = sorted(work.glob("big/*.gz"))
    assert records(work / "results/bam/big.bam") == plain_run(work, "big.L1", *reads, "--summary", work / "big.json")

    whole = json.loads((work / "big.json").read_text())
    chunks = [json.loads(path.read_text()) for path in work.glob("results/lanes/big/L1/?.json")]
    assert [chunk["insert_size"] for chunk in chunks] == [whole["insert_size"]] * 3
    assert all(PAIRS / 5 < chunk["pairs"] < PAIRS / 2 for chunk in chunks)

    gathered = json.loads((work / "results/summaries/big_mqc.json").read_text())
    for summary in (whole, gathered):
        del summary["seconds"], summary["data"]["big"]["seconds"]
    del whole["options"], whole["threads"], whole["insert_size"]
    assert gathered == whole


def test_lanes_become_read_groups_of_one_indexed_bam(work: Path) -> None:
    bam = work / f"results/bam/{AWKWARD_FILE}.bam"
    header = run("samtools", "view", "-H", bam).splitlines()
    assert "SO:coordinate" in header[0]
    assert [line for line in header if line.startswith("@RG")] == [
        f"@RG\tID:{AWKWARD_FILE}.{lane}\tSM:{AWKWARD}\tLB:{AWKWARD}\tPL:ILLUMINA" for lane in (1, 2)]
    paired = plain_run(work, f"{AWKWARD_FILE}.1", DATA / "reads_1.fq", DATA / "reads_2.fq")
    single = plain_run(work, f"{AWKWARD_FILE}.2", DATA / "single.fq")
    assert sorted(records(bam)) == sorted(paired + single)
    # A query by region needs the BAM's index.
    assert int(run("samtools", "view", "-c", bam, "chr3")) == sum("\tchr3\t" in line for line in paired + single)
    assert not list(work.rglob("hacked"))


def test_multiqc_has_a_row_for_each_sample(work: Path) -> None:
    (table,) = work.glob("results/multiqc_report_data/multiqc_fmidx*.txt")
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    assert {row["Sample"]: float(row["reads"]) for row in rows} == {"big": 2 * PAIRS, AWKWARD: 5000}

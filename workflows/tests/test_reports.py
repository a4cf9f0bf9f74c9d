"""Files whose format another tool dictates, read by that tool. Each test fails if the tool does."""
import csv
import subprocess
from pathlib import Path

import pytest
from common import DATA, run

PAIRS = 2000
COPIES = 300
# The output's name goes into the header of the metrics.
BAM = "two\nlines.bam"


@pytest.fixture(scope="module")
def work(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Marked pairs with Illumina's names. Half of the copies are optical."""
    folder = tmp_path_factory.mktemp("reports")
    for mate in (1, 2):
        lines = (DATA / f"reads_{mate}.fq").read_text().splitlines()
        spots = [(i, 100) for i in range(PAIRS)] + [(i, 150 if i % 2 else 5000) for i in range(COPIES)]
        (folder / f"{mate}.fq").write_text("".join(
            f"@M:1:FC:1:{1000 + i}:{x}:100\n{lines[4 * i + 1]}\n+\n{lines[4 * i + 3]}\n" for i, x in spots))
    run("fmidx-align", DATA / "ref.fa", "1.fq", "2.fq", "-R", r"@RG\tID:1\tLB:a\tSM:x", "--sort", "--mark-duplicates",
        "--duplicate-metrics", "ours.txt", "--summary", "x_mqc.json", "-o", BAM, cwd=folder)
    return folder


def test_picard_reads_the_metrics_and_finds_them_equal_to_its_own(work: Path) -> None:
    (work / "x.bam").symlink_to(BAM)
    run("PicardCommandLine", "MarkDuplicates", "-I", "x.bam", "-O", "picard.bam", "-M", "picard.txt", cwd=work)
    run("PicardCommandLine", "CompareMetrics", "-I", "picard.txt", "-I", "ours.txt", cwd=work)


def test_multiqc_reads_the_metrics_the_summary_and_the_logs_of_the_stand_ins(work: Path) -> None:
    tools = ["bowtie", "bowtie2"]
    for tool in tools:
        run("fmidx-compat", f"{tool}-build", DATA / "ref.fa", tool, cwd=work)
        with open(work / f"{tool}.log", "w") as log:
            command = ["fmidx-compat", tool, "-x", tool, "-1", "1.fq", "-2", "2.fq"]
            subprocess.run(command, cwd=work, stdout=subprocess.DEVNULL, stderr=log, check=True)
    run("multiqc", "--strict", "--no-version-check", "--no-ai", "ours.txt", "x_mqc.json", *(f"{tool}.log" for tool in tools), cwd=work)

    def row(pattern: str) -> dict[str, str]:
        (table,) = work.glob(f"multiqc_data/multiqc_{pattern}.txt")
        (only,) = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
        return only

    unmapped = int(run("samtools", "view", "-c", "-f", 4, work / BAM))
    assert (row("picard_dups")["Sample"], float(row("picard_dups")["UNMAPPED_READS"])) == ("two_lines", unmapped)
    assert float(row("fmidx*")["reads"]) == 2 * (PAIRS + COPIES)
    assert float(row("bowtie1")["reads_processed"]) == float(row("bowtie2")["total_reads"]) == PAIRS + COPIES

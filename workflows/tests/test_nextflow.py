"""The modules' shell commands and the reading of the sample sheet, run by Groovy and bash, without Nextflow."""
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from common import DATA, ROOT, records, run, single_run

PAIR = "reads_1.fq reads_2.fq"
FINISHED = {"x.bam", "x.bam.bai", "x_mqc.json", "x.duplicate_metrics.txt"}


def case(module: str, section: str, ext: dict[str, str], **inputs: object) -> dict[str, object]:
    task = {"process": f"FMIDX_{module.upper()}", "cpus": 2, "memory": 1024, "ext": ext}
    return {
        "module": str(ROOT / "workflows/nextflow/modules/fmidx" / module / "main.nf"),
        "section": section,
        "variables": {"task": task, "meta": {"id": "x"}, **inputs},
    }


CASES = {
    "build": case("build", "script", {"prefix": "ref", "args": "--sa-rate 4"}, fasta="ref.fa"),
    "sorted": case("align", "script", {"args": "--rg-id x --mark-duplicates"}, index="ref.idx", reads=PAIR, sort_bam=True),
    "cram": case("align", "script", {"suffix": "cram"}, index="ref.idx", reads=PAIR, sort_bam=True),
    "unsorted": case("align", "script", {"prefix": "y"}, index="ref.idx", reads="single.fq", sort_bam=False),
    "build stub": case("build", "stub", {}),
    "align stub": case("align", "stub", {"args": "--mark-duplicates"}, sort_bam=True),
}


PAIRED = [[{"id": "a", "single_end": False}, ["/runs/1.fq.gz", "/runs/2.fq.gz"]]]
# Each sheet, with its samples or words of its error.
SHEETS: dict[str, object] = {
    "sample,fq1,fq2\na,1.fq.gz,2.fq.gz": PAIRED,
    "sample,fastq_1,fastq_2,strandedness\na,1.fq.gz,2.fq.gz,auto": PAIRED,
    "\ufeffFASTQ 2,Sample,Fastq-1\n,,\n2.fq.gz,a,1.fq.gz": PAIRED,
    "sample,fastq_1,fastq_2\na,1.fq,\nb,2.fq": [
        [{"id": "a", "single_end": True}, ["/runs/1.fq"]], [{"id": "b", "single_end": True}, ["/runs/2.fq"]]],
    "sample,fastq_1,fatsq_2\na,1.fq.gz,2.fq.gz": "the column 'fatsq_2' holds reads",
    "sample,fq1,R2,fq2\na,1.fq,2.FASTQ,": "the column 'R2' holds reads",
    "sample,fq1,\na,1.fq,2.fq": "the column '' holds reads",
    "sample,fq1\na,1.fq,2.fq": "more cells than there are headings",
    "sample,fq1,fastq_1\na,1.fq,2.fq": "two columns are named fq1",
    "sample,fq1,fq2\na,1.fq,1.fq": "the same file",
    "sample,fq1,fq2\na,,2.fq": "each row needs fq1",
    "fq1\n1.fq": "and a sample of letters",
    "sample,fq1\na,1.fq\na,2.fq": "listed twice",
    "sample,fq1": "no sample is listed",
}


def groovy(script: str, cases: object, *arguments: Path) -> list[object]:
    # Debian's groovy looks only for the default Java, which need not be the installed one.
    java_home = Path(shutil.which("java") or "java").resolve().parents[1]
    printed = subprocess.check_output(
        ["groovy", Path(__file__).with_name(script), *arguments],
        input=json.dumps(cases), text=True, env=os.environ | {"JAVA_HOME": str(java_home)})
    return list(json.loads(printed))


@pytest.fixture(scope="module")
def commands() -> dict[str, str]:
    return dict(zip(CASES, map(str, groovy("render.groovy", list(CASES.values()))), strict=True))


@pytest.fixture
def work(tmp_path: Path) -> Path:
    """A task's folder, with the inputs linked in as Nextflow stages them."""
    for path in DATA.glob("*.f[aq]"):
        (tmp_path / path.name).symlink_to(path)
    return tmp_path


def outputs(script: str, work: Path) -> set[str]:
    """Run a task, check its versions.yml, and return the other files that it made."""
    before = set(work.iterdir())
    run("bash", "-euo", "pipefail", "-c", script, cwd=work)
    ((process, tools),) = yaml.safe_load((work / "versions.yml").read_text()).items()
    assert process.startswith("FMIDX_")
    assert f"fmidx-align {tools['fmidx']}\n" == run("fmidx-align", "--version")
    return {path.name for path in set(work.iterdir()) - before} - {"versions.yml"}


def test_pairs_come_out_sorted_and_indexed(commands: dict[str, str], work: Path) -> None:
    assert outputs(commands["build"], work) == {"ref.idx"}
    assert outputs(commands["sorted"], work) == FINISHED
    reads = [work / name for name in PAIR.split()]
    assert records(work / "x.bam") == single_run(work, "--rg-id=x", work / "ref.idx", *reads)


def test_cram_is_read_with_the_fasta(commands: dict[str, str], work: Path) -> None:
    outputs(commands["build"], work)
    assert outputs(commands["cram"], work) == {"x.cram", "x.cram.crai", "x_mqc.json"}
    run("fmidx-align", "ref.idx", *PAIR.split(), "--sort", "-o", "x.bam", cwd=work)
    # samtools puts the MD and NM that it works out after the other tags.
    cram, bam = records(work / "x.cram", "-T", work / "ref.fa"), records(work / "x.bam")
    assert [sorted(line.split("\t")) for line in cram] == [sorted(line.split("\t")) for line in bam]


def test_single_reads_come_out_in_input_order(commands: dict[str, str], work: Path) -> None:
    outputs(commands["build"], work)
    assert outputs(commands["unsorted"], work) == {"y.bam", "y_mqc.json"}
    names = run("samtools", "view", "-F", "0x900", work / "y.bam").splitlines()
    assert [line.split("\t")[0] for line in names] == [f"read{number}" for number in range(1, 1001)]


def test_stubs_make_the_same_files(commands: dict[str, str], work: Path) -> None:
    assert outputs(commands["build stub"], work) == {"x.idx"}
    assert outputs(commands["align stub"], work) == FINISHED


def test_sheets_give_their_samples_or_say_what_is_wrong() -> None:
    sheets = [[line.split(",") for line in sheet.splitlines()] for sheet in SHEETS]
    results = groovy("parse_sheet.groovy", sheets, ROOT / "workflows/nextflow/main.nf")
    for (sheet, expected), found in zip(SHEETS.items(), results, strict=True):
        assert expected in str(found) if isinstance(expected, str) else found == expected, (sheet, found)

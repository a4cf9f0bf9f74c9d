"""The modules' shell commands, rendered by Groovy and run by bash. Nextflow itself is not involved."""
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from common import DATA, ROOT, records, run, sorted_single_run

PAIR = "reads_1.fq reads_2.fq"


def case(module: str, section: str, ext: dict[str, str], **inputs: object) -> dict[str, object]:
    task = {"process": f"FMIDX_{module.upper()}", "cpus": 2, "memory": 1024, "ext": ext}
    return {
        "module": str(ROOT / "workflows/nextflow/modules/fmidx" / module / "main.nf"),
        "section": section,
        "variables": {"task": task, "meta": {"id": "x"}, **inputs},
    }


CASES = {
    "build": case("build", "script", {"prefix": "ref", "args": "--sa-rate 4"}, fasta="ref.fa"),
    "sorted": case("align", "script", {"args": "--rg-id x"}, index="ref.idx", reads=PAIR, sort_bam=True),
    "unsorted": case("align", "script", {"prefix": "y"}, index="ref.idx", reads="single.fq", sort_bam=False),
    "build stub": case("build", "stub", {}),
    "align stub": case("align", "stub", {}, sort_bam=True),
}


@pytest.fixture(scope="module")
def commands() -> dict[str, str]:
    # Debian's groovy looks only for the default Java, which need not be the installed one.
    java_home = Path(shutil.which("java") or "java").resolve().parents[1]
    rendered = subprocess.check_output(
        ["groovy", Path(__file__).with_name("render.groovy")],
        input=json.dumps(list(CASES.values())), text=True, env=os.environ | {"JAVA_HOME": str(java_home)})
    return dict(zip(CASES, json.loads(rendered), strict=True))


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
    assert outputs(commands["sorted"], work) == {"x.bam", "x.bam.bai", "x_mqc.json"}
    reads = [work / name for name in PAIR.split()]
    assert records(work / "x.bam") == sorted_single_run(work, "--rg-id=x", work / "ref.idx", *reads)


def test_single_reads_come_out_in_input_order(commands: dict[str, str], work: Path) -> None:
    outputs(commands["build"], work)
    assert outputs(commands["unsorted"], work) == {"y.bam", "y_mqc.json"}
    names = run("samtools", "view", "-F", "0x900", work / "y.bam").splitlines()
    assert [line.split("\t")[0] for line in names] == [f"read{number}" for number in range(1, 1001)]


def test_stubs_make_the_same_files(commands: dict[str, str], work: Path) -> None:
    assert outputs(commands["build stub"], work) == {"x.idx"}
    assert outputs(commands["align stub"], work) == {"x.bam", "x.bam.bai", "x_mqc.json"}

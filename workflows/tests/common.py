"""What the workflow tests share.

They need the fmidx commands, samtools, Snakemake, MultiQC, Picard and Nextflow on PATH.
"""
import json
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "data"
NEXTFLOW = ("nextflow", "run", ROOT / "workflows/nextflow")
SNAKEMAKE = ("snakemake", "--snakefile", ROOT / "workflows/snakemake/Snakefile", "--cores", 2)


def run(*command: object, cwd: Path | None = None) -> str:
    """Run a command that must succeed, and return its standard output."""
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def refusal(*command: object, cwd: Path) -> str:
    """Run a command that must fail, and return what it says."""
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode != 0, done.stdout
    return done.stdout + done.stderr


def records(alignments: Path, *options: object) -> list[str]:
    return run("samtools", "view", *options, alignments).splitlines()


def single_run(folder: Path, *arguments: object) -> list[str]:
    """The records of one run of fmidx-align that sorts and marks duplicates."""
    run("fmidx-align", *arguments, "--sort", "--mark-duplicates", "-o", folder / "one.bam")
    return records(folder / "one.bam")


def figures(qc: Path) -> dict[str, object]:
    """What `--qc` wrote, less the command line."""
    return json.loads(qc.read_text()) | {"options": None}

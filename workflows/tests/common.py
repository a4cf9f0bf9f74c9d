"""What the workflow tests share. They need the fmidx commands, samtools, Snakemake, MultiQC and Groovy on PATH."""
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "data"


def run(*command: object, cwd: Path | None = None) -> str:
    """Run a command that must succeed, and return its standard output."""
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def records(alignments: Path) -> list[str]:
    """The SAM lines, with their tags sorted, because samtools merge moves RG to the end."""
    lines = (line.split("\t") for line in run("samtools", "view", alignments).splitlines())
    return ["\t".join(fields[:11] + sorted(fields[11:])) for fields in lines]


def sorted_single_run(folder: Path, *arguments: object) -> list[str]:
    """The records of one run of fmidx-align, sorted by position."""
    run("fmidx-align", *arguments, "-o", folder / "one.sam")
    run("samtools", "sort", "-o", folder / "one.bam", folder / "one.sam")
    return records(folder / "one.bam")

"""The sample in data/, and the commands that were installed with the package."""

import random
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
DATA = ROOT / "data"
COMMANDS = Path(sysconfig.get_path("scripts"))


def run(command, *words):
    return subprocess.run([COMMANDS / command, *words], stdout=subprocess.PIPE, text=True, check=True).stdout


def python(source, *words):
    """Runs a program in an interpreter of its own, so that a crash or a hang fails only one test."""
    command = [sys.executable, "-c", textwrap.dedent(source), *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stderr
    return done


def fastq(name):
    lines = (DATA / name).read_text().splitlines()
    return [(head[1:], bases, qualities) for head, bases, qualities in zip(lines[::4], lines[1::4], lines[3::4])]


def write_fastq(path, reads):
    path.write_text("".join(f"@{name}\n{bases}\n+\n{qualities}\n" for name, bases, qualities in reads))
    return path


def aligned_lines(index, *words):
    """The records of fmidx-align but for the unaligned ones, and with those of each mate together."""
    lines = [line for line in run("fmidx-align", "--quiet", index.path, *words).splitlines() if line[0] != "@"]
    fragment, keyed = -1, []
    for line in lines:
        flag = int(line.split("\t")[1])
        fragment += not flag & 0x980
        if not flag & 4:
            keyed.append(((fragment, flag & 0x80), line))
    return [line for _, line in sorted(keyed, key=lambda entry: entry[0])]


def random_dna(seed, length):
    return "".join(random.Random(seed).choices("ACGT", k=length))


def reverse_complement(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))

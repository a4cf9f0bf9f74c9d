"""The wheel carries the commands themselves."""

import signal
import subprocess
from importlib.metadata import version

import fmidx
import pytest
from support import COMMANDS, DATA, ROOT, run


@pytest.mark.parametrize("name", sorted(source.stem for source in (ROOT / "src/bin").glob("*.rs")))
def test_a_command_is_an_executable_and_no_script(name):
    with open(COMMANDS / name, "rb") as file:
        assert file.read(4) == b"\x7fELF"
    assert fmidx.__version__ == version("fmidx") in run(name, "--version")


def test_a_closed_pipe_ends_a_command_without_a_word(index):
    command = [COMMANDS / "fmidx-align", "--quiet", index.path, DATA / "reads_1.fq", DATA / "reads_2.fq"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", -signal.SIGPIPE)


def test_the_links_of_other_aligners_work(tmp_path):
    run("fmidx-compat", "install", tmp_path)
    run(tmp_path / "bwa", "index", "-p", tmp_path / "ref", DATA / "ref.fa")
    assert run(tmp_path / "bwa", "mem", tmp_path / "ref", DATA / "single.fq").count("\tchr1\t") > 100

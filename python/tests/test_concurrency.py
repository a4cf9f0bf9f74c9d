"""Threads, processes and Ctrl-C."""

import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import fmidx
import pytest
from support import DATA, fastq, python

READS = fastq("single.fq")


def test_threads_share_an_aligner(index):
    aligner = fmidx.Aligner(index)

    def work(_):
        return list(aligner.align_many(READS)), [aligner.align(read) for read in READS[:200]], index.count("ACGT")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [work(0)] * 4


def test_other_threads_run_while_it_aligns(index):
    """No thread is made to give up the GIL here, so the other gets it only if the aligner lets go."""
    aligner, go, ran = fmidx.Aligner(index), threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    other.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        go.set()
        list(aligner.align_many(READS * 20))
        assert ran == [True]
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_an_index_pickles_as_its_path(index, monkeypatch, tmp_path):
    monkeypatch.chdir(index.path.parent)
    pickled = pickle.dumps(fmidx.Aligner(fmidx.Index(index.path.name), v=1, norc=True))
    monkeypatch.chdir(tmp_path)
    assert len(pickled) < 1000 and b"fmidx._" not in pickled
    expected = list(fmidx.Aligner(index, v=1, norc=True).align_many(READS))
    assert list(pickle.loads(pickled).align_many(READS)) == expected


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_child_processes_work_after_their_parent_has(index, method):
    program = """
        import multiprocessing, sys, fmidx
        index = fmidx.Index(sys.argv[1])
        aligner = fmidx.Aligner(index, v=1)
        reads = [index.extract("chr1", start, start + 50) for start in range(0, 5000, 500)]
        expected = list(map(aligner.align, reads)), list(map(index.locate, reads))
        with multiprocessing.get_context(sys.argv[2]).Pool(2) as pool:
            print((pool.map(aligner.align, reads), pool.map(index.locate, reads)) == expected)
    """
    assert python(program, index.path, method).stdout == "True\n"


# Each would go on for ever, or for hours.
ENDLESS = [
    "collections.deque(fmidx.Aligner(index).align_many(itertools.repeat('ACGT' * 25)), 0)",
    "collections.deque(fmidx.Aligner(index).align_pairs(itertools.repeat(['ACGT' * 25] * 2)), 0)",
    "index.search(['ACGTTGCAAGGCTTAACGGATCAT'] * 300_000, edits=7)",
    "fmidx.Index.build(endless_fasta(), sys.argv[2])",
]


@pytest.mark.parametrize("call", ENDLESS)
def test_ctrl_c_interrupts(index, tmp_path, call):
    program = f"""
        import collections, itertools, os, signal, subprocess, sys, threading, fmidx
        signal.signal(signal.SIGINT, signal.default_int_handler)
        index = fmidx.Index(sys.argv[1])

        def endless_fasta():
            global writer
            writer = subprocess.Popen("echo '>a'; while echo ACGT; do :; done", shell=True, stdout=subprocess.PIPE)
            return f"/dev/fd/{{writer.stdout.fileno()}}"

        try:
            threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
            {call}
        except KeyboardInterrupt:
            print("interrupted, and then", index.count("N"))
    """
    done = python(program, index.path, tmp_path / "x.idx")
    assert (done.stdout, done.stderr, list(tmp_path.iterdir())) == ("interrupted, and then 0\n", "", [])


def test_the_package_takes_no_signal_over(tmp_path):
    program = """
        import re, signal, sys, fmidx
        fatal = sum(1 << number - 1 for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGBUS))
        fmidx.Aligner(fmidx.Index.build(*sys.argv[1:])).align("ACGT")
        print(int(re.search(r"SigCgt:\\s*(\\w+)", open("/proc/self/status").read())[1], 16) & fatal)
    """
    assert python(program, DATA / "ref.fa", tmp_path / "x.idx").stdout == "0\n"

"""The examples in the docstrings and in the manual run, and give what they show."""

import doctest
import importlib
import pkgutil
import re
import shutil

import fmidx
import pysam
import pytest
from support import DATA, ROOT, python, random_dna

MODULES = [fmidx, *(importlib.import_module(f"fmidx.{found.name}") for found in pkgutil.iter_modules(fmidx.__path__))]
# The public classes say that they are of the package, so doctest would skip their methods in their own modules.
OWNERS = [*MODULES, fmidx.Aligner, fmidx.Alignment, fmidx.Index]


def examples():
    chr1 = random_dna(1, 1000)
    names = {"chr1": chr1, "index": fmidx.Index.build({"chr1": chr1}), "Index": fmidx.Index, "Aligner": fmidx.Aligner}
    found = {}
    for owner in OWNERS:
        # False stands for no module, and turns that filter off.
        module = False if isinstance(owner, type) else owner
        for test in doctest.DocTestFinder().find(owner, module=module, extraglobs=names):
            if test.examples:
                found.setdefault(test.docstring, test)
    return list(found.values())


@pytest.mark.parametrize("test", examples(), ids=lambda test: test.name)
def test_a_docstring(test):
    assert doctest.DocTestRunner().run(test).failed == 0


def test_every_public_method_has_an_example():
    tested = {test.docstring for test in examples()}
    for owner in (fmidx.Aligner, fmidx.Alignment, fmidx.Index):
        for name in dir(owner):
            if not name.startswith("_") and callable(method := getattr(owner, name)):
                assert method.__doc__ in tested, name


def test_the_programs_in_the_manual(tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) >= 3
    python("".join(blocks))
    with pysam.AlignmentFile("pairs.bam") as written:
        assert sum(record.is_proper_pair for record in written) > 3500

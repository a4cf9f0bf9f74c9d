"""Chunks hold every line of their file, once and in order."""
from pathlib import Path

import pytest
from common import DATA, run
from split_reads import split

MATES = ("reads_1.fq", "reads_2.fq")


def copies(folder: Path, compressor: str | None) -> list[Path]:
    for name in MATES:
        (folder / name).write_bytes((DATA / name).read_bytes())
        if compressor:
            run(compressor, "--keep", folder / name)
    return sorted(folder.glob("*.fq.*" if compressor else "*.fq"))


@pytest.mark.parametrize("count", [2, 50])
@pytest.mark.parametrize("compressor", [None, "gzip", "bzip2", "xz"])
def test_chunks_join_to_their_file(tmp_path: Path, compressor: str | None, count: int) -> None:
    chunks = [[tmp_path / f"{chunk}_{name}" for name in MATES] for chunk in range(count)]
    split(copies(tmp_path, compressor), chunks)
    for mate, name in enumerate(MATES):
        assert b"".join(paths[mate].read_bytes() for paths in chunks) == (DATA / name).read_bytes()
    lines = [[path.read_bytes().count(b"\n") for path in paths] for paths in chunks]
    assert all(first == second and first % 4 == 0 for first, second in lines)
    assert lines[0][0] and lines[1][0]


def test_a_truncated_file_fails(tmp_path: Path) -> None:
    reads = copies(tmp_path, "gzip")
    reads[1].write_bytes(reads[1].read_bytes()[:-100])
    with pytest.raises(SystemExit, match="reads_2.fq.gz: truncated or damaged"):
        split(reads, [[tmp_path / "first", tmp_path / "second"]])


def test_zstd_is_refused_with_the_remedy(tmp_path: Path) -> None:
    with pytest.raises(SystemExit, match="reads_1.fq.zst: .* set chunks to 1"):
        split(copies(tmp_path, "zstd"), [[tmp_path / "first", tmp_path / "second"]])

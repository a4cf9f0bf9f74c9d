"""Cut FASTQ files into consecutive chunks, in one pass, keeping mates together.

The number of reads is not known in advance, so a chunk ends when its share of the first file's bytes has
been consumed. Records are taken to be four lines each. If they are not, a cut falls inside a record and
fmidx-align refuses the chunk: no line is ever dropped here.
"""
import argparse
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO

DECOMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bzip2", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
# Lines copied at a time. More is quicker, fewer makes small chunks more even.
BLOCK_LINES = 4 * 256


@contextmanager
def decompressed(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """The file's text. A decompressor inherits the descriptor, so its offset still shows the progress."""
    head = os.pread(file.fileno(), 8, 0)
    program = next((name for magic, name in DECOMPRESSORS.items() if head.startswith(magic)), None)
    if program is None:
        yield file
        return
    with subprocess.Popen([program, "-dc"], stdin=file, stdout=subprocess.PIPE, bufsize=1 << 16) as process:
        assert process.stdout
        yield process.stdout
    if process.returncode:
        sys.exit(f"{file.name}: {program} could not read all of it; fetch the file again")


def split(reads: list[Path], chunks: list[list[Path]]) -> None:
    with ExitStack() as stack:
        files = [stack.enter_context(open(path, "rb")) for path in reads]
        texts = [stack.enter_context(decompressed(file)) for file in files]
        size = reads[0].stat().st_size
        for number, paths in enumerate(chunks, 1):
            with ExitStack() as chunk:
                outputs = [chunk.enter_context(open(path, "wb")) for path in paths]
                while any(blocks := [b"".join(islice(text, BLOCK_LINES)) for text in texts]):
                    for output, block in zip(outputs, blocks, strict=True):
                        output.write(block)
                    consumed = os.lseek(files[0].fileno(), 0, os.SEEK_CUR)
                    if number < len(chunks) and consumed * len(chunks) >= size * number:
                        break


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reads", type=Path, nargs="+", required=True, help="one file, or the two of a pair")
    parser.add_argument("--chunks", type=Path, nargs="+", required=True, help="for each chunk, a path for each file")
    args = parser.parse_args()
    mates = len(args.reads)
    split(args.reads, [args.chunks[at : at + mates] for at in range(0, len(args.chunks), mates)])


if __name__ == "__main__":
    main()

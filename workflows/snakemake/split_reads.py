"""Cut FASTQ files into consecutive chunks, in one pass, keeping mates together.

The number of reads is not known in advance, so a chunk ends when its share of the first file's bytes has
been consumed. Records are taken to be four lines each. If they are not, a cut falls inside a record and
fmidx-align refuses the chunk: no line is ever dropped here.

Decompression is done in this process, so that a job which is run again cuts at the same places.
"""
import argparse
import bz2
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
ZSTD = b"\x28\xb5\x2f\xfd"
# Lines copied at a time. Chunks align as the whole does only if they start where a window of 512 reads does.
BLOCK_LINES = 4 * 512


def blocks(file: io.BufferedReader) -> Iterator[bytes]:
    """The file's text, BLOCK_LINES at a time."""
    head = file.peek()
    if head.startswith(ZSTD):
        sys.exit(f"{file.name}: a zstd file cannot be cut into chunks; set chunks to 1 for it")
    decompress = next((opener for magic, opener in DECOMPRESSORS.items() if head.startswith(magic)), None)
    # The outer buffer finds the line ends in C, several times as fast as the decompressors' own readline.
    text = io.BufferedReader(decompress(file), 1 << 16) if decompress else file
    try:
        while block := b"".join(islice(text, BLOCK_LINES)):
            yield block
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        sys.exit(f"{file.name}: truncated or damaged ({error}); fetch the file again")


def split(reads: list[Path], chunks: list[list[Path]]) -> None:
    size = reads[0].stat().st_size
    with ExitStack() as inputs:
        files = [inputs.enter_context(open(path, "rb")) for path in reads]
        in_step = zip_longest(*map(blocks, files), fillvalue=b"")
        for number, paths in enumerate(chunks, 1):
            with ExitStack() as chunk:
                outputs = [chunk.enter_context(open(path, "wb")) for path in paths]
                for mates in in_step:
                    for output, block in zip(outputs, mates, strict=True):
                        output.write(block)
                    if number < len(chunks) and files[0].tell() * len(chunks) >= size * number:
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

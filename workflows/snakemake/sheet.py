"""Read the sample sheet, as a spreadsheet saves it.

The sheet is decoded by its byte-order mark, and the header row is the first that holds the required
columns under one of the usual delimiters. Whatever could be read two ways is an error that names the line.
"""
import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from settings import NAMES

REQUIRED = ("sample", "fq1")
COLUMNS = (*REQUIRED, "fq2", "lane", "library", "platform", "chunks")
# The names that nf-core's sheets use, once case and punctuation are dropped.
SYNONYMS = {"fastq1": "fq1", "fastq2": "fq2"}
# Those that a user might hope to set for one sample, and what other workflows call them.
SETTINGS = (*(name for name in NAMES if name != "samples"), "fasta", "ref", "genome", "gtf")
DELIMITERS = ",\t;|"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A leading dot would hide the file, and a leading dash would make it a flag.
UNSAFE_IN_FILE_NAME = re.compile(r"^[.-]|[^A-Za-z0-9._-]")
READS_FILE = re.compile(r"\.(fq|fastq)(\.\w+)?$", re.IGNORECASE)


class SheetError(Exception):
    """A fault in the sheet, with its place and its remedy."""


@dataclass(frozen=True)
class Lane:
    """One row of the sheet, and one read group."""

    sample: str
    lane: str
    reads: tuple[Path, ...]
    library: str
    platform: str
    chunks: int

    @property
    def key(self) -> tuple[str, str]:
        """The sample and the lane, as they are spelled in file names."""
        return file_name(self.sample), file_name(self.lane)

    @cached_property
    def files(self) -> set[Path]:
        """The reads, with links followed."""
        return {path.resolve() for path in self.reads}

    def read_group_flag(self) -> str:
        fields = {"ID": self.read_group_id(), "SM": self.sample, "LB": self.library, "PL": self.platform}
        return "\t".join(["--read-group=@RG", *(f"{tag}:{value}" for tag, value in fields.items())])

    def read_group_id(self) -> str:
        return ".".join(self.key)


def file_name(name: str) -> str:
    return UNSAFE_IN_FILE_NAME.sub("_", name)


def decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise SheetError("this is a workbook; save it as 'CSV UTF-8'")
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise SheetError(f"line {line}: the text is not UTF-8; save the sheet as 'CSV UTF-8'") from None
    if "\0" in text:
        raise SheetError("this is not text, or is UTF-16 with no byte-order mark; save it as 'CSV UTF-8'")
    return text


def column(heading: str) -> str:
    name = re.sub(r"[\W_]", "", heading).lower()
    return SYNONYMS.get(name, name)


def shortened(word: str) -> set[str]:
    """A word, and what it becomes when it loses one letter."""
    return {word[:at] + word[at + 1 :] for at in range(len(word) + 1)}


def resembled(word: str, names: Iterable[str]) -> str | None:
    """The one of `names` that `word` is, or misses by a letter. Short words are too often a letter apart by chance."""
    for name in names:
        if word == column(name) or (len(word) > 4 and shortened(word) & shortened(column(name))):
            return name
    return None


def check_other_column(name: str, cell: str, absent: Iterable[str]) -> None:
    """Other columns are the user's own, unless it seems that they were meant to have an effect."""
    if READS_FILE.search(cell):
        raise SheetError(f"the column {name!r} holds reads, and would be ignored; name it fq2, or remove it")
    if meant := resembled(name, absent):
        raise SheetError(f"the column {name!r} would be ignored; name it {meant}, or remove it")
    if resembled(name, SETTINGS):
        raise SheetError(
            f"the column {name!r} looks like a setting, and would be ignored; settings are for the whole run, so remove it"
        )


def rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, with their line numbers."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip().strip("\ufeff\u200b\x1a") for cell in row]
        if any(cells):
            yield reader.line_num, cells


def records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row under the header, as its line number and its cells by column."""
    for delimiter in DELIMITERS:
        table = rows(text, delimiter)
        for header_line, headings in table:
            columns = [column(heading) for heading in headings]
            if not set(REQUIRED) <= set(columns):
                continue
            if twice := [name for name in COLUMNS if columns.count(name) > 1]:
                raise SheetError(f"line {header_line}: two columns are named {twice[0]}; remove one")
            for line, cells in table:
                if any(cells[len(columns) :]):
                    raise SheetError(f"line {line}: more cells than headings; quote a cell that holds {delimiter!r}")
                yield line, dict.fromkeys(columns, "") | dict(zip(columns, cells))
            return
    raise SheetError(f"no header row has the columns {' and '.join(REQUIRED)}; the others are {', '.join(COLUMNS[2:])}")


def parse_lane(cells: dict[str, str], folder: Path, number: int, default_chunks: int) -> Lane:
    absent = [name for name in COLUMNS if name not in cells]
    for name, cell in cells.items():
        if name in REQUIRED and not cell:
            raise SheetError(f"{name} is empty; fill it in, or remove the row")
        if name not in COLUMNS and cell:
            check_other_column(name, cell, absent)
    cells = dict.fromkeys(absent, "") | cells
    if remote := [cells[name] for name in ("fq1", "fq2") if "://" in cells[name]]:
        raise SheetError(f"{remote[0]} is not a local file; download it, or use the Nextflow workflow")
    for name in ("sample", "lane", "library", "platform"):
        if not (cells[name].isascii() and cells[name].isprintable()):
            raise SheetError(f"{name} is {cells[name]!r}, but a SAM header takes printable ASCII only; rename it")
    chunks = cells["chunks"] or str(default_chunks)
    if not (whole := re.fullmatch(r"0*([1-9][0-9]*)(?:[.,]0{1,2})?", chunks)):
        raise SheetError(f"chunks is {chunks!r}; give a whole number, 1 or more")
    reads = tuple((folder / Path(cells[name]).expanduser()).absolute() for name in ("fq1", "fq2") if cells[name])
    if braced := [path for path in reads if "{" in str(path)]:
        raise SheetError(f"Snakemake takes the braces in {braced[0]} for a wildcard; rename the file, or link to it")
    return Lane(
        sample=cells["sample"],
        lane=cells["lane"] or str(number),
        reads=reads,
        library=cells["library"] or cells["sample"],
        platform=cells["platform"].upper() or "ILLUMINA",
        chunks=int(whole[1]),
    )


def check_distinct(lane: Lane, earlier: dict[int, Lane]) -> None:
    """Refuse a row that would overwrite another's output, or align its reads again."""
    if len(lane.files) < len(lane.reads):
        raise SheetError("fq1 and fq2 are the same file; leave fq2 empty for single reads")
    for line, other in earlier.items():
        # Some file systems ignore case.
        if lane.sample != other.sample and lane.key[0].lower() == other.key[0].lower():
            raise SheetError(f"sample {lane.sample!r} would share a file name with {other.sample!r}; rename one")
        if lane.read_group_id().lower() == other.read_group_id().lower():
            raise SheetError(f"line {line} has the read group {lane.read_group_id()} too; give each its own lane")
        if shared := lane.files & other.files:
            raise SheetError(f"{min(shared)} is on line {line} too; list each file once")


def read_sheet(path: Path, default_chunks: int = 1) -> list[Lane]:
    lanes: dict[int, Lane] = {}
    try:
        for line, cells in records(decode(path.read_bytes())):
            try:
                number = 1 + sum(lane.sample == cells["sample"] for lane in lanes.values())
                lane = parse_lane(cells, path.parent, number, default_chunks)
                check_distinct(lane, lanes)
            except SheetError as error:
                raise SheetError(f"line {line}: {error}") from None
            lanes[line] = lane
        if not lanes:
            raise SheetError("no sample is listed under the header")
    except (SheetError, csv.Error, OSError) as error:
        raise SheetError(f"sample sheet {path}: {error}") from None
    return list(lanes.values())

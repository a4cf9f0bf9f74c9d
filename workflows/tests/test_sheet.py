"""The sample sheet, in the forms that spreadsheets save, and with the mistakes that people make."""
from pathlib import Path

import pytest
from sheet import Lane, SheetError, read_sheet

CLEAN = "sample,lane,fq1,fq2,chunks\nliver 1,L1,a_1.fq,a_2.fq,3\nskin,,b.fq,,\n"
FORMS = {
    "clean": CLEAN.encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "title and empty rows": f"Run 7,,,,\n,,,,\n{CLEAN},,,,\n\n".encode(),
    "spaces and quotes": CLEAN.replace("liver 1", '"liver 1"').replace(",", ", ").encode(),
    "other headings": CLEAN.replace("sample,lane,fq1,fq2", "Sample,LANE,fastq_1,FASTQ 2").encode(),
    "other columns": CLEAN.replace("chunks", "chunks,notes").replace(",3", ',3.0,"é, twice"').encode(),
    "columns near ours": CLEAN.replace("chunks", "chunks,genome,line,sample2").replace(",3", ",3,,HeLa,b").encode(),
    "short rows": CLEAN.replace("b.fq,,\n", "b.fq").encode(),
}


def read(folder: Path, content: bytes) -> list[Lane]:
    (folder / "sheet.csv").write_bytes(content)
    return read_sheet(folder / "sheet.csv", default_chunks=2)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_lanes(tmp_path: Path, form: str) -> None:
    assert read(tmp_path, FORMS[form]) == [
        Lane("liver 1", "L1", (tmp_path / "a_1.fq", tmp_path / "a_2.fq"), "liver 1", "ILLUMINA", 3),
        Lane("skin", "1", (tmp_path / "b.fq",), "skin", "ILLUMINA", 2),
    ]


@pytest.mark.parametrize(("content", "message"), [
    (b"name,reads\na,a.fq\n", "no header row has the columns sample and fq1"),
    (b"sample,fq1\n", "no sample is listed"),
    (b"sample,fq1,fastq_1\n", "line 1: two columns are named fq1"),
    (b"sample,fq1,read2\na,a_1.fq,a_2.fq\n", "line 2: the column 'read2' holds reads"),
    (b"sample,fq1,Reference\na,a.fq,mm10.fa\n", "line 2: the column 'reference' looks like a setting"),
    (b"sample,fq1,mark duplicate\na,a.fq,no\n", "line 2: the column 'markduplicate' looks like a setting"),
    (b"sample,fq1,libary\na,a.fq,x\n", "line 2: the column 'libary' would be ignored; name it library"),
    (b"sample,fq1\na,s3://bucket/a.fq\n", "line 2: s3://bucket/a.fq is not a local file"),
    (b"sample,fq1\na,a_1.fq,a_2.fq\n", "line 2: more cells than headings"),
    (b"sample,fq1\n\n,a.fq\n", "line 3: sample is empty"),
    (b"sample,fq1\na,caf\xe9.fq\n", "line 2: the text is not UTF-8"),
    ("sample,fq1\né,a.fq\n".encode(), "line 2: .* printable ASCII only"),
    (b"sample,fq1\na,{a}.fq\n", "line 2: Snakemake takes the braces"),
    (b"sample,fq1,chunks\na,a.fq,0\n", "line 2: chunks is '0'"),
    (b"sample,fq1,fq2\na,a.fq,a.fq\n", "line 2: fq1 and fq2 are the same file"),
    (b"sample,fq1\na,a.fq\nb,./a.fq\n", "line 3: .*a.fq is on line 2 too"),
    (b"sample,fq1\na b,a.fq\na/b,b.fq\n", "line 3: .* would share a file name"),
    (b"sample,lane,fq1\na,1,a.fq\na,1,b.fq\n", "line 3: line 2 has the read group a.1 too"),
    (b"PK\x03\x04", "this is a workbook"),
])
def test_a_mistake_is_named_with_its_line(tmp_path: Path, content: bytes, message: str) -> None:
    with pytest.raises(SheetError, match=f"sheet.csv: {message}"):
        read(tmp_path, content)

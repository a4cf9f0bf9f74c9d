"""The Nextflow workflow and its modules, under Nextflow. scripts/try-nextflow runs the example, and -resume."""
import functools
import http.server
import json
import shutil
import threading
from pathlib import Path

import pytest
import yaml
from common import DATA, NEXTFLOW, ROOT, records, refusal, run, single_run
from settings import ASSAYS, Assay

TESTS = Path(__file__).parent
RELEASED = ROOT / "tests/released"
ONE_PAIR = [{
    "id": "a", "single_end": False, "reads": ["1.fq", "2.fq"], "read_groups": [{"ID": "a", "SM": "a", "PL": "ILLUMINA"}],
}]
# Each sheet, with its samples or words of its error.
SHEETS = {
    b"sample,fq1,fq2\na,1.fq,2.fq": ONE_PAIR,
    b'sample,fastq_1,fastq_2,strandedness,genome,notes\na,1.fq,2.fq,auto,,"one, two"': ONE_PAIR,
    "FASTQ 2,Sample,Fastq-1\r\n,,\r\n2.fq, a,1.fq\r\n".encode("utf-8-sig"): ONE_PAIR,
    "Run 7\n\nsample\tfq1\tfq2\na\t1.fq\t2.fq\n".encode("utf-16"): ONE_PAIR,
    b'"sample";"fq1";"fq2"\n"a";"1.fq";"2.fq"': ONE_PAIR,
    b"sample,fastq_1,fatsq_2\na,1.fq,2.fq": "the column 'fatsq_2' holds reads",
    b"sample,fq1,\na,1.fq,2.fq": "the column '' holds reads",
    b"sample,fq1,Reference\na,1.fq,mm10.fa": "the column 'Reference' looks like a setting",
    b"sample,fq1,libary\na,1.fq,x": "name it library",
    b"sample,fq1\na,1.fq,2.fq": "more cells than there are headings",
    b"sample,fq1,fastq_1\na,1.fq,2.fq": "two columns are named fq1",
    b"sample,fq1,fq2\na,1.fq,1.fq": "1.fq is listed twice",
    b"sample,fq1\na,1.fq\nb,./1.fq": "1.fq is listed twice",
    b"sample,fq1,fq2\na,,2.fq": "each row needs fq1",
    b"sample,fq1\na,3.fq": "3.fq",
    b"sample,lane,fq1\na,1,1.fq\na,1,2.fq": "two rows have the read group a.1",
    b"sample,fq1\na,$HOME/1.fq": "takes a $ in a file's name for a variable",
    b"sample,fq1\na,1.fq\nA,2.fq": "two samples are named a, but for case",
    b"fq1\n1.fq": "no header row",
    b"sample,fq1": "no sample is listed",
}
# Settings, with words of what they become or of their error.
SETTINGS = [
    ({"markduplicates": False}, "there is no setting --markduplicates"),
    ({"mark_duplicates": "flase"}, "--mark_duplicates must be one of true, false"),
    ({"mark_duplicates": False, "config_profile_name": "cluster"}, "marks:false"),
    ({"assay": "wgs"}, "--assay must be one of dna"),
    ({"assay": "amplicon"}, "needs --primers"),
    ({"annotation": "genes.gtf"}, "--annotation does nothing for --assay dna"),
    ({"align_options": True}, "--align_options has no value"),
    ({"fasta": str(RELEASED / "default.idx"), "build_options": "--compact"}, "is an index already"),
]


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    cases = tmp_path_factory.mktemp("nextflow") / "cases"
    cases.mkdir()
    for name in ("1.fq", "2.fq"):
        (cases / name).touch()
    for number, sheet in enumerate(SHEETS):
        (cases / f"{number}.csv").write_bytes(sheet)
    for number, (given, _) in enumerate(SETTINGS):
        (cases / f"{number}.json").write_text(json.dumps(given))
    config = ROOT / "workflows/nextflow/nextflow.config"
    run("nextflow", "run", TESTS / "cases.nf", "-c", config, "--fasta", DATA / "ref.fa", cwd=cases.parent)
    return json.loads((cases.parent / "answers.json").read_text())


def test_sheets_give_their_samples_or_say_what_is_wrong(answers):
    for number, (sheet, expected) in enumerate(SHEETS.items()):
        found = answers[f"{number}.csv"]
        assert isinstance(found, str) and expected in found if isinstance(expected, str) else found == expected, (sheet, found)


def test_settings_are_followed_or_refused(answers):
    for number, (_, expected) in enumerate(SETTINGS):
        assert expected in answers[f"{number}.json"]


def test_the_assays_are_those_of_snakemake(answers):
    assert {name: Assay(**assay) for name, assay in answers["assays"].items()} == ASSAYS


@pytest.fixture
def served(tmp_path):
    """The address at which the example data are served."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=DATA)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def published(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_lanes_from_files_and_a_server_make_one_cram_that_knows_alt_contigs(tmp_path, served):
    shutil.copy(DATA / "ref.fa", tmp_path / "my ref.fa")
    (tmp_path / "my ref.fa.alt").write_text("chr2\n")
    # The second lane's files have the names of the first's.
    (tmp_path / "it's here").mkdir()
    again = [shutil.copy(DATA / f"reads_{mate}.fq", tmp_path / "it's here") for mate in (1, 2)]
    shutil.copy(DATA / "single.fq", tmp_path / "a single's [1].fq")
    (tmp_path / "sheet.csv").write_text(
        "sample,lane,fq1,fq2,library\n"
        "x,S,a single's [1].fq,,it's $b\n"
        f"x,P,{served}/reads_1.fq,{served}/reads_2.fq,\n"
        "x,,it's here/reads_1.fq,it's here/reads_2.fq,\n")
    command = [*NEXTFLOW, "--input=sheet.csv", "--fasta=my ref.fa", "--format=cram", "--align_options=--trim3 1", "--skip_multiqc"]
    run(*command, cwd=tmp_path)
    run(*command, "-stub", "--outdir=stubs", cwd=tmp_path)
    results = tmp_path / "results"
    stubs = published(tmp_path / "stubs")
    assert stubs == {
        "reference.idx", "x.cram", "x.cram.crai", "x.duplicate_metrics.txt", "x_mqc.json", "versions.yml",
        "x.bw", "qc/x.qc.html", "qc/x.qc.json", "qc/x.qc_general_mqc.json"}
    plots = published(results) ^ stubs
    assert len(plots) >= 6 and all(name.startswith("qc/x.qc_") for name in plots)
    version = run("fmidx-align", "--version").split()[1]
    assert yaml.safe_load((results / "versions.yml").read_text()) == {
        "FMIDX_BUILD": {"fmidx": version}, "FMIDX_ALIGN": {"fmidx": version}}

    header = run("samtools", "view", "-H", results / "x.cram").splitlines()
    assert [line.split("\t")[1] for line in header if "AH:*" in line] == ["SN:chr2"]
    groups = [f"@RG\tID:x.{lane}\tSM:x\tLB:{library}\tPL:ILLUMINA" for lane, library in (("P", "x"), (3, "x"), ("S", "it's $b"))]
    assert [line for line in header if line.startswith("@RG")] == groups
    expected = single_run(
        tmp_path, tmp_path / "my ref.fa", "--trim3=1", *(f"--read-group={group}" for group in groups),
        "-1", DATA / "reads_1.fq", "-2", DATA / "reads_2.fq", "-1", again[0], "-2", again[1], "-U", DATA / "single.fq")
    # samtools puts the MD and NM that it works out after the other tags.
    found = records(results / "x.cram", "-T", tmp_path / "my ref.fa")
    assert [sorted(line.split("\t")) for line in found] == [sorted(line.split("\t")) for line in expected]


def test_the_modules_serve_a_pipeline_written_for_their_first_release(tmp_path):
    modules = ROOT / "workflows/nextflow/modules/fmidx"
    (tmp_path / "main.nf").write_text(f"""
        include {{ FMIDX_BUILD }} from '{modules}/build/main'
        include {{ FMIDX_ALIGN ; FMIDX_ALIGN as UNSORTED }} from '{modules}/align/main'
        workflow {{
            FMIDX_BUILD([[id: 'ref'], file('{DATA}/ref.fa')])
            FMIDX_ALIGN([[id: 'x'], files('{DATA}/reads_?.fq').sort()], FMIDX_BUILD.out.index, true)
            UNSORTED([[id: 'x'], file('{DATA}/single.fq')], FMIDX_BUILD.out.index, false)
            FMIDX_ALIGN.out.summary.view {{ meta, summary -> "summary: ${{summary.name}}" }}
        }}""")
    (tmp_path / "nextflow.config").write_text("""
        process.publishDir = 'results'
        process { withName: UNSORTED { ext.prefix = 'y'; ext.suffix = 'bam' } }
        process.ext.suffix = 'cram'""")
    assert "summary: x_mqc.json" in run("nextflow", "run", "main.nf", cwd=tmp_path)
    results = tmp_path / "results"
    assert published(results) == {"ref.idx", "x.cram", "x.cram.crai", "x_mqc.json", "y.bam", "y_mqc.json", "versions.yml"}
    assert json.loads((results / "x_mqc.json").read_text())["pairs"] == 2000
    assert [line.split("\t")[0] for line in records(results / "y.bam", "-F", "0x900")] == [f"read{n}" for n in range(1, 1001)]


def test_bisulfite_reads_are_refused_an_ordinary_index(tmp_path):
    said = refusal(*NEXTFLOW, "--assay=bisulfite", "--fasta", RELEASED / "default.idx", cwd=tmp_path)
    assert "Command error:\n  default.idx is not from fmidx-build --bisulfite" in said

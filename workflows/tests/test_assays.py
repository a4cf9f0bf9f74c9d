"""Each assay that has files or an index of its own, through both workflows, against the command that the manual gives."""
import json

import pytest
from common import DATA, NEXTFLOW, SNAKEMAKE, figures, records, run

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"
CHR1 = "".join((DATA / "ref.fa").read_text().split(">")[1].splitlines()[1:])


def write_reads(path, reads):
    path.write_text("".join(f"@r{number}\n{read}\n+\n{'I' * len(read)}\n" for number, read in enumerate(reads)))


def run_workflow(engine, folder, reference, samples=("x",), **settings):
    """Run all but MultiQC, with chunks in Snakemake, and return the summary of the sample x."""
    (folder / "sheet.csv").write_text("sample,fq1\n" + "".join(f"{name},{name}.fq\n" for name in samples))
    results = folder / "results"
    if engine == "nextflow":
        flags = (f"--{name}={value}" for name, value in settings.items())
        run(*NEXTFLOW, "--input=sheet.csv", f"--fasta={reference}", "--skip_multiqc", *flags, cwd=folder)
        return json.loads((results / "x_mqc.json").read_text())
    config = (f"{name}={value}" for name, value in settings.items())
    run(*SNAKEMAKE, "--omit-from", "multiqc",
        "--config", "samples=sheet.csv", f"reference={reference}", "chunks=2", *config, cwd=folder)
    return json.loads((results / "summaries/x_mqc.json").read_text())


def check_against_command(engine, folder, *arguments):
    """See that the sample x has the records, the track and the QC of one run, and return that run's summary."""
    read_group = "@RG\tID:x\tSM:x" if engine == "nextflow" else "@RG\tID:x.1\tSM:x\tLB:x"
    run("fmidx-align", *arguments, "-R", read_group, "--sort", "-o", "one.bam",
        "--summary", "one.json", "--qc", "one.qc", "--coverage", "one.bw", cwd=folder)
    places = {"nextflow": ("x.bam", "x.bw", "qc/x.qc.json"), "snakemake": ("bam/x.bam", "tracks/x.bw", "qc/x/x.json")}
    bam, track, qc = (folder / "results" / place for place in places[engine])
    assert records(bam) == records(folder / "one.bam")
    assert track.read_bytes() == (folder / "one.bw").read_bytes()
    assert figures(qc) == figures(folder / "one.qc.json")
    assert qc.with_suffix(".html").is_file()
    return json.loads((folder / "one.json").read_text())


@pytest.mark.parametrize("engine", ["snakemake", "nextflow"])
def test_amplicons_lose_their_primers_and_are_not_duplicates(tmp_path, engine):
    starts = range(1000, 3000, 200)
    (tmp_path / "my primers.bed").write_text("".join(f"chr1\t{at}\t{at + 22}\ta{at}_LEFT\t1\t+\n" for at in starts))
    write_reads(tmp_path / "x.fq", [CHR1[at : at + 100] for at in starts] * 200)
    run("fmidx-build", DATA / "ref.fa", "-o", "built.idx", cwd=tmp_path)
    summary = run_workflow(engine, tmp_path, "built.idx", assay="amplicon", primers="my primers.bed")
    check_against_command(engine, tmp_path, "built.idx", "x.fq", "--primers", "my primers.bed")
    assert (summary["primer_clipped"], summary["duplicates"]) == (2000, None)
    assert not list(tmp_path.glob("results/*.idx"))


@pytest.mark.parametrize("engine", ["snakemake", "nextflow"])
def test_bisulfite_reads_get_their_index_and_the_calls_of_all_chunks(tmp_path, engine):
    inserts = [CHR1[at : at + 80].replace("CG", "cG", at % 3).replace("C", "T").upper() for at in range(0, 50_000, 25)]
    write_reads(tmp_path / "x.fq", [insert + ADAPTER for insert in inserts])
    (tmp_path / "targets.bed").write_text("chr1\t100\t900\n")
    summary = run_workflow(
        engine, tmp_path, DATA / "ref.fa", assay="bisulfite", targets="targets.bed", align_options="--trim")
    whole = check_against_command(
        engine, tmp_path, "results/reference.idx", "x.fq", "--mark-duplicates", "--trim", "--targets=targets.bed")
    assert whole["methylation"]["CpG"]["methylated"] > 1000 and whole["trimmed"]["adapter_reads"] > 1900
    assert (summary["methylation"], summary["trimmed"]) == (whole["methylation"], whole["trimmed"])


@pytest.mark.parametrize("engine", ["snakemake", "nextflow"])
def test_rna_is_one_job_and_gives_a_table_of_counts(tmp_path, engine):
    # Two genes of two exons. The introns are GT-AG.
    genes = {}
    for name, at in (("first", 30_000), ("second", 40_000)):
        donor = CHR1.index("GT", at + 300)
        acceptor = CHR1.index("AG", donor + 500) + 2
        genes[name] = [(at, donor), (acceptor, acceptor + 300)]
    (tmp_path / "genes.gtf").write_text("".join(
        f'chr1\t.\texon\t{start + 1}\t{end}\t.\t+\t.\tgene_id "{name}"; transcript_id "{name}.1";\n'
        for name, exons in genes.items() for start, end in exons))
    first, second = ("".join(CHR1[start:end] for start, end in exons) for exons in genes.values())
    write_reads(tmp_path / "x.fq", [first[at : at + 100] for at in range(500)] * 3)
    write_reads(tmp_path / "a.fq", [second[at : at + 100] for at in range(300)] + [first[:100]])
    run_workflow(engine, tmp_path, DATA / "ref.fa", ["x", "a"], assay="rna", annotation="genes.gtf")
    whole = check_against_command(
        engine, tmp_path, "results/reference.idx", "x.fq",
        "--rna", "--annotation=genes.gtf", "--coverage-per-million")
    assert whole["rna"]["spliced"] > 250
    assert not list(tmp_path.glob("results/logs/x/gather.log"))
    assert (tmp_path / "results/gene_counts.tsv").read_text() == "gene_id\tx\ta\nfirst\t1500\t1\nsecond\t0\t300\n"

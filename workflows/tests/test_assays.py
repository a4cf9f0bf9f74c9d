"""Each assay that has files or an index of its own, through both workflows, against the command that the manual gives."""
import json

import pytest
from common import DATA, NEXTFLOW, SNAKEMAKE, records, run

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"
CHR1 = "".join((DATA / "ref.fa").read_text().split(">")[1].splitlines()[1:])


def write_reads(path, reads):
    path.write_text("".join(f"@r{number}\n{read}\n+\n{'I' * len(read)}\n" for number, read in enumerate(reads)))


def run_workflow(engine, folder, reference, samples=("x",), **settings):
    """Run all but MultiQC, with chunks in Snakemake, and return the BAM and the summary of the sample x."""
    (folder / "sheet.csv").write_text("sample,fq1\n" + "".join(f"{name},{name}.fq\n" for name in samples))
    results = folder / "results"
    if engine == "nextflow":
        flags = (f"--{name}={value}" for name, value in settings.items())
        run(*NEXTFLOW, "--input=sheet.csv", f"--fasta={reference}", "--skip_multiqc", *flags, cwd=folder)
        return results / "x.bam", json.loads((results / "x_mqc.json").read_text())
    config = (f"{name}={value}" for name, value in settings.items())
    run(*SNAKEMAKE, "--omit-from", "multiqc",
        "--config", "samples=sheet.csv", f"reference={reference}", "chunks=2", *config, cwd=folder)
    return results / "bam/x.bam", json.loads((results / "summaries/x_mqc.json").read_text())


def run_command(engine, folder, *arguments):
    """The records and the summary of one run."""
    read_group = "x" if engine == "nextflow" else "x.1"
    run("fmidx-align", *arguments, "--rg-id", read_group, "--sort", "-o", "one.bam", "--summary", "one.json", cwd=folder)
    return records(folder / "one.bam"), json.loads((folder / "one.json").read_text())


@pytest.mark.parametrize("engine", ["snakemake", "nextflow"])
def test_amplicons_lose_their_primers_and_are_not_duplicates(tmp_path, engine):
    starts = range(1000, 3000, 200)
    (tmp_path / "my primers.bed").write_text("".join(f"chr1\t{at}\t{at + 22}\ta{at}_LEFT\t1\t+\n" for at in starts))
    write_reads(tmp_path / "x.fq", [CHR1[at : at + 100] for at in starts] * 200)
    run("fmidx-build", DATA / "ref.fa", "-o", "built.idx", cwd=tmp_path)
    bam, summary = run_workflow(engine, tmp_path, "built.idx", assay="amplicon", primers="my primers.bed")
    expected, _ = run_command(engine, tmp_path, "built.idx", "x.fq", "--primers", "my primers.bed")
    assert records(bam) == expected
    assert (summary["primer_clipped"], summary["duplicates"]) == (2000, None)
    assert not list(tmp_path.glob("results/*.idx"))


@pytest.mark.parametrize("engine", ["snakemake", "nextflow"])
def test_bisulfite_reads_get_their_index_and_the_calls_of_all_chunks(tmp_path, engine):
    inserts = [CHR1[at : at + 80].replace("CG", "cG", at % 3).replace("C", "T").upper() for at in range(0, 50_000, 25)]
    write_reads(tmp_path / "x.fq", [insert + ADAPTER for insert in inserts])
    bam, summary = run_workflow(engine, tmp_path, DATA / "ref.fa", assay="bisulfite")
    expected, whole = run_command(engine, tmp_path, "results/reference.idx", "x.fq", "--mark-duplicates")
    assert records(bam) == expected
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
    bam, _ = run_workflow(engine, tmp_path, DATA / "ref.fa", ["x", "a"], assay="rna", annotation="genes.gtf")
    expected, whole = run_command(engine, tmp_path, "results/reference.idx", "x.fq", "--rna", "--annotation=genes.gtf")
    assert records(bam) == expected
    assert whole["rna"]["spliced"] > 250
    assert not list(tmp_path.glob("results/logs/x/gather.log"))
    assert (tmp_path / "results/gene_counts.tsv").read_text() == "gene_id\tx\ta\nfirst\t1500\t1\nsecond\t0\t300\n"

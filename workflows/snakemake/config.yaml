# Override any of these with `--config KEY=VALUE` or `--configfile FILE`. See docs/pipelines.md.

# A FASTA file, or a list of them that make one index; or an index whose name ends in .idx.
reference: ../../data/ref.fa
# The sample sheet. Paths in it are relative to the sheet.
samples: samples.csv
results: results
# dna, chip, atac, amplicon, bisulfite or rna.
assay: dna
# The genes, for rna, and the BED file of primers, for amplicon.
annotation:
primers:
# A BED file of the regions that were captured, whose depth the QC then reports.
targets:
# The jobs that each row of the sheet is cut into, unless its `chunks` column says otherwise.
chunks: 1
# true or false; by default, as suits the assay.
mark_duplicates:
# bam, cram, or bam+csi if a contig is longer than 512 Mbp.
format: bam
# The memory for sorting one sample. What does not fit goes to temporary files beside the output.
sort_mb: 4000
# More flags for indexing, for aligning, and for sorting and duplicates, quoted as for a shell.
build_options: ""
align_options: ""
finish_options: ""

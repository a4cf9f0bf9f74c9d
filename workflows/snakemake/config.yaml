# Override any of these with `--config KEY=VALUE` or `--configfile FILE`. See docs/pipelines.md.

# A FASTA file, or a list of them that make one index.
reference: ../../data/ref.fa
# The sample sheet. Paths in it are relative to the sheet.
samples: samples.csv
results: results
# The jobs that each row of the sheet is cut into, unless its `chunks` column says otherwise.
chunks: 1
# More flags for the two commands, quoted as for a shell.
build_options: ""
align_options: ""

# snakemake --profile profiles/slurm
# Needs snakemake-executor-plugin-slurm. Add slurm_partition and slurm_account to default-resources if
# your cluster has no defaults for them.
executor: slurm
jobs: 100
default-resources:
  runtime: 240 # minutes
# Seconds for a file that one node wrote to show on another.
latency-wait: 60
rerun-incomplete: true

# snakemake --profile profiles/slurm results/report.html --configfile my-study.yaml
#
# Each rule declares its threads, memory, time and GPU. Downloads and environment builds are
# local rules, so they run where Snakemake does: start it on a login node.
executor: slurm
jobs: 50
local-cores: 4
# A job that is pre-empted or out of time goes on from its saved state.
retries: 10
keep-going: true
latency-wait: 60

# Copy this folder and fill in what your cluster needs, for example:
# default-resources:
#   slurm_account: my-lab
#   slurm_partition: standard
# set-resources:
#   pretrain: {slurm_partition: gpu, runtime: 2880}
#   musicgen: {slurm_partition: gpu, mem_mb: 48000}

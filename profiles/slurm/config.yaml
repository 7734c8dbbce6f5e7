# A Slurm cluster: peakloom run --profile slurm
# Needs the "slurm" extra, and a file system that the nodes share. Copy this folder to name a partition or account.
executor: slurm
jobs: 100
# Per submission. A group runs this many files at a time.
cores: 4
scheduler: greedy
keep-going: true
rerun-incomplete: true
latency-wait: 60
# Each attempt doubles the memory and time asked for.
retries: 2
groups:
  - pick=files
  - pick_apexes=files
  - convert_ri=files
  - deconvolve=files
  - read_srm=files
group-components:
  - files=40
# default-resources:
#   slurm_partition: short
#   slurm_account: metabolomics

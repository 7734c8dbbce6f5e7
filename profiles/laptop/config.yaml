# One machine: peakloom run --profile laptop
cores: all
scheduler: greedy
keep-going: true
rerun-incomplete: true
# Jobs wait rather than exceed this, so that large files do not push the machine into swapping.
resources:
  - mem_mb=6000

usage:
  mandatory-flags:
    desc: Peakloom plans the jobs, so install it where Snakemake runs, with "pip install ." in its folder.
  software-stack-deployment:
    conda: true
  report: true

# Simulated runs, and the results that this release made of them. Never edit or regenerate these files.
report: false
datasets:
  s:
    samples: samples.tsv
    known: {table: ions.tsv}
    export: {mztab: false, metaboanalyst: false, excel: false}

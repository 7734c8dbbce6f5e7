# Simulated data, and the results that this release made of them. Never edit or regenerate these files.
report: false
datasets:
  s:
    samples: samples.tsv
    export: {mztab: false, metaboanalyst: false, excel: false}

# Simulated data, and the results that this release made of them. Never edit or regenerate these files.
# The raw files went to the archive after the run.
report: false
datasets:
  s:
    kind: srm
    samples: samples.tsv
    transitions: list.csv
    calibration: {unit: ng/mL}
    export: {mztab: false, metaboanalyst: false, excel: false, w4m: false, anndata: false}

# Simulated data, and the results that this format version made of them. Never edit or regenerate these files.
report: false
datasets:
  s:
    samples: samples.tsv
    ms2: {libraries: [library.msp]}
    export: {mztab: false, metaboanalyst: false, excel: false, w4m: false, anndata: false, sirius: false}

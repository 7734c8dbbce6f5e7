# Simulated data, and the results that this release made of them. Never edit or regenerate these files.
# Only two raw files are left. The others went to the archive after the run.
report: false
datasets:
  s:
    samples: samples.tsv
    ms2: {libraries: [library.msp]}
    filter: {min_presence: 1, max_qc_cv_percent: 15, one_per_compound: true}
    export: {mztab: false, metaboanalyst: false, excel: false, w4m: false, anndata: false, sirius: false}

# A simulated study. Paths are relative to this file.
output: ../results
datasets:
  plasma:                       # LC-MS, in two batches
    samples: ../example/plasma/samples.tsv
    ms2: {libraries: [../example/plasma/library.msp]}
  partner:                      # the same compounds, on another laboratory's gradient
    samples: ../example/partner/samples.tsv
  extracts:                     # targeted GC-MS
    kind: gcms
    samples: ../example/extracts/samples.tsv
    library: ../example/extracts/library.msp
    markers: ../example/extracts/markers.tsv
  panel:                        # SRM, with internal standards and calibration curves
    kind: srm
    samples: ../example/panel/samples.tsv
    transitions: ../example/panel/transitions.tsv
    calibration: {unit: ng/mL}
combine:
  both_labs:
    datasets: [partner, plasma]

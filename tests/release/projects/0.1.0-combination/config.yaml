# Simulated data, and the results that this release made of them. Never edit or regenerate these files.
# combined/ is from: peakloom combine table1.tsv table2.tsv -o combined --settings classic.yaml
report: false
datasets:
  one:
    table: table1.tsv
    export: &none {mztab: false, metaboanalyst: false, excel: false}
  two:
    table: table2.tsv
    export: *none
combine:
  s:
    datasets: [one, two]
    export: *none

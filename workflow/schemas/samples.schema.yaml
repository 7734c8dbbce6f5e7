# Written by tests/support/schemas.py.
$schema: https://json-schema.org/draft/2020-12/schema
description: A row of the sample sheet.
properties:
  file:
    description: The raw file, from the sheet's folder. A sheet for finished tables needs none.
    type: string
  sample:
    description: 'The column''s name in the results. Default: the file''s name.'
    type:
    - string
    - number
  batch:
    description: Runs of one batch are aligned together.
    type:
    - string
    - number
  type:
    description: 'One of sample, qc, blank, standard, conditioning, ladder, identification, or a usual word for it. Default:
      sample.'
    type: string
  group:
    description: The biological group.
    type:
    - string
    - number
  order:
    description: The place in the injection sequence.
    type: number
  concentration:
    description: Of a standard or a QC, for all targets.
    type: number
  dilution:
    description: The factor that it was diluted by.
    type: number

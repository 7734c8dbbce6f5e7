# Written by tests/support/schemas.py.
$schema: https://json-schema.org/draft/2020-12/schema
description: The project as a whole.
type: object
properties:
  output:
    description: The folder for results.
    type: string
    default: results
  on_bad_file:
    description: Whether to finish without raw files that cannot be read.
    enum:
    - stop
    - skip
    default: stop
  report:
    description: Write report.html.
    type: boolean
    default: true
  datasets:
    description: The datasets, by name.
    type: object
    additionalProperties:
      anyOf:
      - $ref: '#/$defs/LcmsDataset'
      - $ref: '#/$defs/GcmsDataset'
      - $ref: '#/$defs/SrmDataset'
      - $ref: '#/$defs/TableDataset'
  combine:
    description: The combinations, by name.
    type: object
    additionalProperties:
      $ref: '#/$defs/CombinationConfig'
required:
- datasets
additionalProperties: false
$defs:
  LearnedSettings:
    description: 'Learned detection: the model that tells real traces from noise.'
    type: object
    properties:
      references:
        description: 'The samples to train on. Default: the first two that are no blanks.'
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      max_tpr:
        description: The model's limit is set to keep at most this share of the traces at known masses.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.9
      max_fpr:
        description: And at most this share of all other traces.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      seed:
        description: Fixes the random choices in training, so that results repeat.
        type: integer
        minimum: 0
        exclusiveMaximum: 4294967296
        default: 1
    additionalProperties: false
  PickSettings:
    description: Finding peaks in one run.
    type: object
    properties:
      method:
        description: 'Where peaks are sought: in unbroken stretches of scans, in traces that a model trained on known ions
          accepts, or where points are dense in m/z and time.'
        enum:
        - run_filter
        - learned
        - density
        default: run_filter
      mz_tol_ppm:
        description: How far a point may lie from its ion's m/z.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
        maximum: 5000
      remove_mz_shift:
        description: Measure and remove steps and drifts of m/z within a run.
        type: boolean
        default: true
      peak_width_s:
        description: Typical width of a peak at half height.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      noise_level:
        description: Intensity of the weakest recorded points, for all scans alike.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      rt_range_s:
        description: 'The first and last time to use, on each run''s own clock. Default: all.'
        anyOf:
        - type: number
        - type: array
          items:
            type: number
        default: []
      mz_range:
        description: 'The lowest and highest m/z to use. Default: all.'
        anyOf:
        - type: number
        - type: array
          items:
            type: number
        default: []
      width_range_s:
        description: 'The least and the largest width at half height of a peak that is kept. Default: any.'
        anyOf:
        - type: number
        - type: array
          items:
            type: number
        default: []
      asymmetry_range:
        description: 'The least and the largest ratio of a kept peak''s tail to its front; 1 is symmetric. Default: any.'
        anyOf:
        - type: number
        - type: array
          items:
            type: number
        default: []
      min_snr:
        description: Least height of a peak over its local noise.
        type: number
        exclusiveMinimum: 0
        default: 1.0
      min_presence:
        description: Least share of the scans across a peak that hold a point above the noise.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.6
      shape:
        description: The shape that is fitted to a peak. A bi-Gaussian has its own width on each side, and so can tail.
        enum:
        - bigaussian
        - gaussian
        default: bigaussian
      estimator:
        description: Fit it from its moments, or by expectation maximisation, which is slower.
        enum:
        - moment
        - em
        default: moment
      bic_factor:
        description: Penalty on splitting a peak at a shoulder; higher gives fewer peaks.
        type: number
        exclusiveMinimum: 0
        default: 1.0
      learned:
        $ref: '#/$defs/LearnedSettings'
    additionalProperties: false
  AlignSettings:
    description: Matching peaks across the runs of a batch.
    type: object
    properties:
      mz_tol_ppm:
        description: How far a peak's corrected m/z may lie from its feature's.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      rt_tol_s:
        description: How far a peak's corrected time may lie from its feature's.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      correct_rt:
        description: Correct retention drift between runs.
        type: boolean
        default: true
      min_mean_snr:
        description: Signal-to-noise ratio that a weak feature must average over all runs, undetected ones as 0.
        type: number
        minimum: 0
        default: 0.8
      clear_snr:
        description: Signal-to-noise ratio from which one peak alone makes a feature.
        type: number
        exclusiveMinimum: 0
        default: 8.0
      min_peak_probability:
        description: A feature that is less probably a peak is left out.
        type: number
        minimum: 0
        maximum: 1
        default: 0.1
    additionalProperties: false
  RecoverSettings:
    description: Looking for features in the runs where they were not detected.
    type: object
    properties:
      enabled:
        description: Fill cells from the raw points where a feature was not detected.
        type: boolean
        default: true
      min_points:
        description: Least number of points under a recovered peak.
        type: integer
        minimum: 1
        default: 3
    additionalProperties: false
  PrepareSettings:
    description: Which features of a table take part in matching, and how they are ranked. The others stay as unmatched rows.
    type: object
    properties:
      samples:
        description: Regular expression for the samples that rank abundance; all by default.
        anyOf:
        - type: string
        - type: 'null'
      level:
        description: How those samples are averaged to one abundance per feature.
        enum:
        - median
        - mean
        default: median
      rt_min_s:
        description: Earliest time that is matched.
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
      rt_max_s:
        description: Latest time that is matched.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      zero_is_missing:
        description: 'Count 0 as missing. Default: yes for auto, no for classic.'
        anyOf:
        - type: boolean
        - type: 'null'
      max_missing_percent:
        description: 'Most of those samples that may be missing. Default: 100 for auto, 50 for classic.'
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
        maximum: 100
      duplicates:
        description: 'Of near-identical features in one table, keep all, match only the best (single), or merge them, at the
          best one''s or their weighted position. Default: keep for auto, single for classic.'
        anyOf:
        - enum:
          - keep
          - single
          - merge
          - merge_weighted
        - type: 'null'
      duplicate_mz_da:
        description: m/z distance within which features are duplicates.
        type: number
        minimum: 0
        default: 0.0025
      duplicate_rt_s:
        description: Time distance within which features are duplicates.
        type: number
        minimum: 0
        default: 3.0
    additionalProperties: false
  AutoSettings:
    description: The default method.
    type: object
    properties:
      mz_tol_ppm:
        description: Largest m/z difference of a match, after the offset.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
        maximum: 5000
      min_probability:
        description: Least probability of a match that is made.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.35
      max_q:
        description: Make only so many matches that this share of them is expected to be false.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 1.0
    additionalProperties: false
  AnchorSettings:
    description: 'Classic: choosing the pairs that the retention curve is fitted to.'
    type: object
    properties:
      mz_tol_da:
        description: Largest m/z difference between an anchor's two features.
        type: number
        exclusiveMinimum: 0
        default: 0.003
      quantile_tol:
        description: Largest difference in their abundance rank, which runs from 0 to 1.
        type: number
        exclusiveMinimum: 0
        default: 0.3
      rt_position_tol:
        description: Largest difference in their place along the run, which goes from 0 to 1.
        type: number
        exclusiveMinimum: 0
        default: 0.3
      window_x_s:
        description: Least distance between anchors in the first table.
        type: number
        exclusiveMinimum: 0
        default: 1.8
      window_y_s:
        description: Least distance between anchors in the second table.
        type: number
        exclusiveMinimum: 0
        default: 1.8
      use_identity:
        description: Also anchor on pairs of the same name, and never treat them as outliers.
        type: boolean
        default: false
    additionalProperties: false
  CurveSettings:
    description: 'Classic: the retention curve.'
    type: object
    properties:
      model:
        description: A smoothing spline, or local regression, from one table's times to the other's.
        enum:
        - spline
        - loess
        default: spline
      basis_sizes:
        description: How flexible the spline may be, in pieces. Cross-validation chooses among these.
        anyOf:
        - type: integer
        - type: array
          items:
            type: integer
        default:
        - 10
        - 12
        - 14
        - 16
        - 18
        - 20
      basis:
        description: Penalise the spline's curvature (bs) or its coefficients (ps).
        enum:
        - bs
        - ps
        default: bs
      errors:
        description: Student's errors let stray anchors pull less on the curve than normal ones.
        enum:
        - student
        - normal
        default: student
      spans:
        description: The share of the anchors behind each point of the curve. Cross-validation chooses among these.
        anyOf:
        - type: number
        - type: array
          items:
            type: number
        default:
        - 0.2
        - 0.22
        - 0.24
        - 0.26
        - 0.28
        - 0.3
      outlier_rounds:
        description: How often anchors far from the curve are removed, and the curve fitted again.
        type: integer
        minimum: 0
        maximum: 20
        default: 2
      outlier_rule:
        description: Whether 'far' is measured by the anchors' mean distance from the curve, or by its quartiles.
        enum:
        - mad
        - boxplot
        default: mad
      outlier_factor:
        description: How many times that distance makes an anchor an outlier.
        type: number
        minimum: 1
        default: 2.0
      outlier_share:
        description: An anchor is dropped if it is an outlier to more than this share of the curves tried.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.5
      rt_range_x_s:
        description: Fit only within these times of the first table.
        anyOf:
        - type: array
          items:
            type: number
          minItems: 2
          maxItems: 2
        - type: 'null'
      rt_range_y_s:
        description: Fit only within these times of the second table.
        anyOf:
        - type: array
          items:
            type: number
          minItems: 2
          maxItems: 2
        - type: 'null'
      seed:
        description: Fixes the random choice of anchors that each trial leaves out, so that results repeat.
        type: integer
        minimum: 0
        default: 1
    additionalProperties: false
  ScoreSettings:
    description: 'Classic: the score exp(-A dm/z - B dRT / range - C dQ).'
    type: object
    properties:
      mz_weight:
        description: How much a difference in m/z lowers the score, per Da (A). Raise it if both tables are very accurate.
        type: number
        minimum: 0
        default: 75.0
      rt_weight:
        description: 'How much a miss in time lowers the score, per length of the run (B). Raise it if the methods are alike.
          Default: 10, or 30 between batches.'
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
      quantile_weight:
        description: How much a difference in abundance rank lowers the score (C). Lower it if the samples are of different
          kinds.
        type: number
        minimum: 0
        default: 0.25
      search_weights:
        description: Choose these three weights so that pairs of the same name score best. Needs names in both tables.
        type: boolean
        default: false
      use_ppm:
        description: Take the m/z difference in ppm; mz_weight should then be near 0.02.
        type: boolean
        default: false
      adduct_divisor:
        description: Divide the score by this where adducts disagree (1.25 is usual).
        type: number
        minimum: 1
        default: 1.0
      correct_mz:
        description: Fit and remove the m/z shift between the tables.
        type: boolean
        default: false
    additionalProperties: false
  LabelSettings:
    description: 'Classic: from scored pairs to matches.'
    type: object
    properties:
      min_score:
        description: A pair with a lower score is no match.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.5
      max_rank_x:
        description: A match must be among this many best pairs of its feature in the first table.
        type: integer
        minimum: 1
        default: 2
      max_rank_y:
        description: The same for its feature in the second table.
        type: integer
        minimum: 1
        default: 2
      max_rt_error_s:
        description: A pair whose time is further from the curve is no match.
        type: number
        exclusiveMinimum: 0
        default: 600.0
      conflicts_by:
        description: 'What makes two rival pairs too close to call: like scores, or like m/z and times.'
        enum:
        - score
        - mzrt
        default: score
      score_delta:
        description: Rivals whose scores differ by less are a conflict.
        type: number
        minimum: 0
        default: 0.1
      mz_delta_da:
        description: Rivals closer than this in m/z, in the first and the second table, can be a conflict.
        type: array
        items:
          type: number
        minItems: 2
        maxItems: 2
        default:
        - 0.005
        - 0.005
      rt_delta_s:
        description: The same in time. Both must hold.
        type: array
        items:
          type: number
        minItems: 2
        maxItems: 2
        default:
        - 30.0
        - 30.0
      balanced:
        description: Keep only the mutual best pairs where they account for a whole group.
        type: boolean
        default: true
      use_identity:
        description: Keep pairs of the same name whatever their score.
        type: boolean
        default: false
      resolve:
        description: Settle conflicts. Otherwise they stay unmatched, for review.
        type: boolean
        default: true
      keep_rt_order:
        description: Settle conflicts so that the elution order is kept.
        type: boolean
        default: true
    additionalProperties: false
  ClassicSettings:
    description: The published method.
    type: object
    properties:
      mz_gap_da:
        description: Features closer than this in m/z form one group.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 0.1
        default: 0.005
      represent_by:
        description: 'What stands for the tables matched so far: last, mean or a table''s name.'
        type: string
        default: last
      anchors:
        $ref: '#/$defs/AnchorSettings'
      curve:
        $ref: '#/$defs/CurveSettings'
      score:
        $ref: '#/$defs/ScoreSettings'
      labels:
        $ref: '#/$defs/LabelSettings'
    additionalProperties: false
  Matching:
    description: Matching tables, each in turn against those before it.
    type: object
    properties:
      method:
        description: Measure everything from the data, or follow metabCombiner.
        enum:
        - auto
        - classic
        default: auto
      keep:
        description: Keep all features, or only those in every table.
        enum:
        - union
        - intersection
        default: union
      prepare:
        $ref: '#/$defs/PrepareSettings'
      prepare_each:
        description: By input name, keys of prepare that differ for that input.
        type: object
        additionalProperties:
          $ref: '#/$defs/PrepareSettings'
      auto:
        $ref: '#/$defs/AutoSettings'
      classic:
        $ref: '#/$defs/ClassicSettings'
      decisions:
        description: An edited copy of pairs.tsv, whose changed labels bind the method.
        anyOf:
        - type: string
        - type: 'null'
    additionalProperties: false
  TwoStepConfig:
    description: 'Two-step batches: the alignment between batches, and the presence limits.'
    type: object
    properties:
      min_share_of_runs:
        description: Share of a batch's runs that make a feature present in it.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      min_share_of_batches:
        description: Share of the batches in which a feature must be present.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      mz_tol_ppm:
        description: How far a feature's m/z may differ between batches.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      rt_tol_s:
        description: How far its corrected time may differ between batches.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
    additionalProperties: false
  BatchSettings:
    description: Joining the batches of a dataset.
    type: object
    properties:
      method:
        description: Match each batch to those before it, or align all batches at once as apLCMS does.
        enum:
        - stepwise
        - two_step
        default: stepwise
      backfill:
        description: Look for the features that a batch lacks in its raw points.
        type: boolean
        default: true
      match:
        $ref: '#/$defs/Matching'
      two_step:
        $ref: '#/$defs/TwoStepConfig'
    additionalProperties: false
  KnownConfig:
    description: Known ions, for hybrid, targeted or learned detection.
    type: object
    properties:
      mode:
        description: Report all features, or a row per known ion.
        enum:
        - hybrid
        - targeted
        default: hybrid
      mz_tol_ppm:
        description: How far a feature may lie from a known m/z.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
        maximum: 5000
      rt_tol_s:
        description: How far it may lie from a known time, once that is mapped.
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      min_new_runs:
        description: Runs that must have an unmatched feature for it to join the updated table.
        type: integer
        minimum: 1
        default: 2
      table:
        description: A table of ions with their m/z, or of metabolites with their formula or neutral mass.
        type: string
      adducts:
        description: 'For metabolites: the ion forms, or ''all''. Default: M+H or M-H.'
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
    required:
    - table
    additionalProperties: false
  CalibrationSettings:
    description: From responses to concentrations. It is done whenever runs of the type standard have a concentration.
    type: object
    properties:
      levels:
        description: 'A table of each target''s own concentration in each standard and QC. Default: the sheet''s, for all.'
        anyOf:
        - type: string
        - type: 'null'
      unit:
        description: The unit of the concentrations, such as ng/mL. It is only a label.
        type: string
        default: ''
      model:
        description: The curve's shape. 'auto' takes the simpler unless the other fits clearly better.
        enum:
        - auto
        - linear
        - quadratic
        default: auto
      weights:
        description: The calibrators' weights. 'auto' chooses by the back-calculated errors.
        enum:
        - auto
        - '1'
        - 1/x
        - 1/x2
        - 1/x^2
        - "1/x\xB2"
        - 1
        default: auto
    additionalProperties: false
  Ms2Settings:
    description: Suggesting names from fragment spectra. Spectra are linked and exported without any of these.
    type: object
    properties:
      libraries:
        description: Spectral libraries, as MSP or MGF files, gzipped or not.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      min_score:
        description: Least entropy similarity for a name to be suggested.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.5
      min_matched_peaks:
        description: Least number of fragments that both spectra must have.
        type: integer
        minimum: 1
        default: 2
      precursor_tol_da:
        description: 'How far an entry''s precursor may lie from the feature. Default: 0.01, or 0.5 at unit resolution.'
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
        maximum: 5
      fragment_tol_da:
        description: 'How far two fragments may lie apart. Default: 0.02, or 0.4 for an ion trap''s.'
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
        maximum: 5
    additionalProperties: false
  CompoundSettings:
    description: Gathering ions into compounds. These add to the usual ion forms and elements.
    type: object
    properties:
      adducts:
        description: Ion forms to expect, written like '[M+Li]+'.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      losses:
        description: Neutral losses to expect, as formulas.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      elements:
        description: 'Elements to expect in formulas: F, Cl, Br, I, Si, Se, B or As.'
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
    additionalProperties: false
  QualitySettings:
    description: Flags, ion groups, normalisation and batch correction. None of them changes a value in features.tsv.
    type: object
    properties:
      max_qc_cv_percent:
        description: A feature that varies more among the QCs is flagged.
        type: number
        exclusiveMinimum: 0
        default: 30.0
      min_blank_ratio:
        description: A feature is flagged if no group holds this many times what the blanks do.
        type: number
        minimum: 0
        default: 3.0
      group_ions:
        description: Gather the ions into compounds, and write compounds.tsv.
        type: boolean
        default: true
      correct:
        description: Write features.corrected.tsv, corrected for drift and batches.
        type: boolean
        default: true
      normalise:
        description: 'What each run is divided by: its probabilistic quotient, its median, its internal standards, or the
          sheet''s column ''amount''. The last two combine, as [standard, amount].'
        anyOf:
        - enum:
          - none
          - pqn
          - median
          - standard
          - amount
        - anyOf:
          - enum:
            - none
            - pqn
            - median
            - standard
            - amount
          - type: array
            items:
              enum:
              - none
              - pqn
              - median
              - standard
              - amount
        default: none
      standards:
        description: The internal standards, each by name, by feature_id, or by m/z and seconds as in 205.097@124.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      drift_from:
        description: Learn drift and batch levels from the QCs, or from the samples too. 'all' keeps the effects of the sheet's
          groups, and needs all else to be injected in random order.
        enum:
        - qc
        - all
        default: qc
    additionalProperties: false
  FilterSettings:
    description: The limits that make features.filtered.tsv. One that the study cannot support is skipped.
    type: object
    properties:
      enabled:
        description: Write features.filtered.tsv and removed.tsv.
        type: boolean
        default: true
      min_peak_probability:
        description: A row that is less probably a peak is removed.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      min_blank_ratio:
        description: 'Some group must hold this many times what the blanks do; 0 keeps all. Needs blanks. Default: that of
          quality.'
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
      max_qc_cv_percent:
        description: 'Largest QC CV after correction. Needs three QCs. Default: that of quality.'
        anyOf:
        - type: number
        - type: 'null'
        exclusiveMinimum: 0
      min_presence:
        description: 'Share of the samples of at least one group that must have a value. Default: 0.8 if the sheet names groups,
          else none. Three or more samples without a group count as one.'
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
        maximum: 1
      min_detected_runs:
        description: Least number of samples and QCs with a detected, not a recovered, peak.
        type: integer
        minimum: 0
        default: 0
      one_per_compound:
        description: Keep only the ion that compounds.tsv quantifies, and drop redundant GC-MS targets.
        type: boolean
        default: false
    additionalProperties: false
  ExportSettings:
    description: Files for other software, in export/.
    type: object
    properties:
      mztab:
        description: Write the measured values as mzTab-M 2.0, for repositories.
        type: boolean
        default: true
      metaboanalyst:
        description: Write the corrected values for MetaboAnalyst, whole and filtered.
        type: boolean
        default: true
      excel:
        description: Write an Excel workbook with the measured and the corrected values.
        type: boolean
        default: true
      w4m:
        description: Write the corrected values as the three tables of Workflow4Metabolomics.
        type: boolean
        default: true
      anndata:
        description: Write both as an AnnData file, for Python and R.
        type: boolean
        default: true
      gnps:
        description: Write the files for molecular networking with GNPS. Applies if there are MS2 spectra.
        type: boolean
        default: true
      sirius:
        description: Write spectra and isotope patterns for SIRIUS. Applies if there are MS2 spectra.
        type: boolean
        default: true
    additionalProperties: false
  LcmsDataset:
    description: Raw LC-MS runs of one method and polarity.
    type: object
    properties:
      kind:
        description: What the files hold.
        enum:
        - lcms
        default: lcms
      samples:
        description: The sample sheet.
        type: string
      polarity:
        description: Needed only if the files hold both.
        anyOf:
        - enum:
          - positive
          - negative
        - type: 'null'
      scans:
        description: The kinds of scan to use, such as FTMS, in the words of 'peakloom inspect'. Needed only if Peakloom asks.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      markers:
        description: A table of retention markers. With one, features get an ri column.
        anyOf:
        - type: string
        - type: 'null'
      edits:
        description: A table of corrections, typed or written by 'peakloom review'.
        anyOf:
        - type: string
        - type: 'null'
      pick:
        $ref: '#/$defs/PickSettings'
      align:
        $ref: '#/$defs/AlignSettings'
      recover:
        $ref: '#/$defs/RecoverSettings'
      batches:
        $ref: '#/$defs/BatchSettings'
      known:
        anyOf:
        - $ref: '#/$defs/KnownConfig'
        - type: 'null'
      calibration:
        $ref: '#/$defs/CalibrationSettings'
      ms2:
        $ref: '#/$defs/Ms2Settings'
      compounds:
        $ref: '#/$defs/CompoundSettings'
      quality:
        $ref: '#/$defs/QualitySettings'
      filter:
        $ref: '#/$defs/FilterSettings'
      export:
        $ref: '#/$defs/ExportSettings'
    required:
    - samples
    additionalProperties: false
  BaselineSettings:
    description: Baseline correction of each trace.
    type: object
    properties:
      method:
        description: Subtract no baseline, one through the scans that hold only noise (classic), or a running quantile.
        enum:
        - none
        - classic
        - quantiles
        default: none
      level:
        description: 0.5 puts the baseline in the middle of the noise, 1 on its top.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      filter_constant:
        description: How slow a change still counts as signal when noise is told from peaks. Nearer 1 suits broader peaks.
        type: number
        exclusiveMinimum: 0
        exclusiveMaximum: 1
        default: 0.95
      quiet_share:
        description: The share of a trace's segments, the quietest, in which its noise is measured.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 0.2
      segments:
        description: Into how many segments each trace is cut for that.
        type: integer
        minimum: 1
        default: 100
      guard_scans:
        description: So many scans on each side of a peak are kept out of the baseline too.
        type: integer
        minimum: 0
        default: 10
      spline:
        description: Pass a smoothing spline through the noise scans, not straight lines.
        type: boolean
        default: false
      quantile:
        description: The share of a window's points that lie below the baseline.
        type: number
        minimum: 0
        maximum: 1
        default: 0.5
      window_s:
        description: The full width of that window. It should be several peaks wide.
        type: number
        exclusiveMinimum: 0
        default: 30.0
      window_scans:
        description: That width in scans, in place of window_s.
        anyOf:
        - type: integer
        - type: 'null'
        minimum: 2
      step_scans:
        description: Scans from one window to the next. More is faster and coarser.
        type: integer
        minimum: 1
        default: 10
      smooth_scans:
        description: Smooth the baseline by a running mean over so many scans.
        type: integer
        minimum: 0
        default: 0
    additionalProperties: false
  ApexSettings:
    description: Finding the apexes of one run.
    type: object
    properties:
      method:
        description: An apex is the highest point of its window (ppc), or a maximum after a running mean or Gaussian smoothing.
        enum:
        - ppc
        - smoothing
        - gaussian
        default: ppc
      half_window_scans:
        description: Half the scans across a peak.
        anyOf:
        - type: integer
        - type: 'null'
        minimum: 1
        maximum: 1000
      min_height:
        description: Least height of an apex. By default it must stand above the noise.
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
      measure_masses:
        description: Follow a mass axis that is too far off for plain rounding, which TargetSearch uses.
        type: boolean
        default: true
      baseline:
        $ref: '#/$defs/BaselineSettings'
    additionalProperties: false
  RiSettings:
    description: From marker times to retention indices.
    type: object
    properties:
      repair:
        description: Replace an outlying marker's time from its day group.
        type: boolean
        default: true
      outlier_rule:
        description: Judge a marker's time against the median of its day group, or as TargetSearch does against the mean.
        enum:
        - robust
        - sd
        default: robust
      outlier_sd:
        description: Standard deviations from which a time is an outlier.
        type: number
        exclusiveMinimum: 0
        default: 3.0
      min_outlier_s:
        description: No smaller deviation is an outlier.
        type: number
        minimum: 0
        default: 1.0
      group_cut:
        description: Days this close, as a share of the largest distance, form one group.
        type: number
        minimum: 0
        maximum: 1
        default: 0.05
      day_groups:
        description: The groups by hand, as pairs of first and last day.
        anyOf:
        - anyOf:
          - type: array
            items:
              type: string
            minItems: 2
            maxItems: 2
          - type: array
            items:
              type: array
              items:
                type: string
              minItems: 2
              maxItems: 2
        - type: 'null'
      times:
        description: A table of marker times, markers by samples, that overrides what is found.
        anyOf:
        - type: string
        - type: 'null'
      first_marker:
        description: Carbon number of a ladder's first member. Needed only if its spectra show no molecular ions.
        anyOf:
        - type: integer
        - type: 'null'
        minimum: 5
        maximum: 44
    additionalProperties: false
  ComponentSettings:
    description: 'Untargeted GC-MS. It is on without a library; with one, ''components: {}'' adds the other components as
      rows.'
    type: object
    properties:
      libraries:
        description: MSP or MSL libraries that suggest names. They need no RIs.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      min_score:
        description: The least likeness of a suggestion's spectrum, of 1000.
        type: number
        minimum: 100
        maximum: 1000
        default: 700.0
    additionalProperties: false
  LibrarySettings:
    description: Choosing masses for the targets whose library entry names none.
    type: object
    properties:
      top_masses:
        description: How many of a spectrum's strongest masses are searched.
        type: integer
        minimum: 1
        default: 15
      selective_masses:
        description: How many of those are selective, in an MSP or MSL library.
        type: integer
        minimum: 1
        default: 5
      excluded_masses:
        description: Masses that are never chosen, such as 73 and 147.
        anyOf:
        - type: integer
        - type: array
          items:
            type: integer
        default: []
      use_listed_masses:
        description: Use the selective and quantifier masses that MSP records list.
        type: boolean
        default: true
    additionalProperties: false
  SearchSettings:
    description: The three search passes and the profile.
    type: object
    properties:
      windows_ri:
        description: Half windows of TargetSearch's passes, where the library has none. By default they are measured.
        anyOf:
        - type: array
          items:
            type: number
          minItems: 3
          maxItems: 3
        - type: 'null'
      use_library_windows:
        description: False puts windows_ri, or measured windows, in place of the library's.
        type: boolean
        default: true
      normalise:
        description: Divide heights by the day's or the overall median before correlating.
        enum:
        - day
        - median
        - none
        default: day
      min_correlation:
        description: Correlation above which two masses go together.
        type: number
        minimum: 0
        maximum: 1
        default: 0.95
      min_pairs:
        description: Least number of samples for a correlation.
        type: integer
        minimum: 5
        default: 5
      profile_normalise:
        description: Takes the place of normalise in the last step, which lists each target's correlating masses.
        anyOf:
        - enum:
          - day
          - median
          - none
        - type: 'null'
      profile_min_correlation:
        description: Takes the place of min_correlation in that step.
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
        maximum: 1
      profile_min_pairs:
        description: Takes the place of min_pairs in that step.
        anyOf:
        - type: integer
        - type: 'null'
        minimum: 5
    additionalProperties: false
  RedundancySettings:
    description: Finding targets that are one compound.
    type: object
    properties:
      gap_ri:
        description: 'Targets further apart in RI are never taken for one compound. Default: 500 on the FAME scale.'
        anyOf:
        - type: number
        - type: 'null'
        minimum: 0
      min_correlation:
        description: Correlation from which two targets go together.
        type: number
        minimum: 0
        maximum: 1
        default: 0.95
      min_pairs:
        description: Least number of samples for a correlation.
        type: integer
        minimum: 5
        default: 5
      priority:
        description: Whether the target with most correlating masses, or with the best score, stands for such a group.
        enum:
        - mass
        - score
        default: mass
      min_masses:
        description: Fewer correlating masses make a target weak.
        type: integer
        minimum: 0
        default: 1
      min_score:
        description: A lower score makes a target weak.
        type: number
        minimum: 0
        maximum: 1000
        default: 0.0
      show:
        description: 'What TargetSearch''s files list: each group once, with weak ones as unidentified; only the identified
          ones; or all.'
        enum:
        - unidentified
        - knowns
        - full
        default: unidentified
    additionalProperties: false
  QuantifySettings:
    description: The one mass whose heights stand for each target.
    type: object
    properties:
      mass:
        description: Quantify by the library's quantifier mass, the tallest mass, or the one seen in most samples.
        enum:
        - quantmass
        - maxint
        - maxobs
        default: quantmass
      selective_only:
        description: Choose among the selective masses only.
        type: boolean
        default: false
      recover:
        description: Look in the raw trace where that mass has no apex.
        type: boolean
        default: true
    additionalProperties: false
  GcmsExportSettings:
    description: Files for other software, in export/.
    type: object
    properties:
      mztab:
        description: Write the measured values as mzTab-M 2.0, for repositories.
        type: boolean
        default: true
      metaboanalyst:
        description: Write the corrected values for MetaboAnalyst, whole and filtered.
        type: boolean
        default: true
      excel:
        description: Write an Excel workbook with the measured and the corrected values.
        type: boolean
        default: true
      w4m:
        description: Write the corrected values as the three tables of Workflow4Metabolomics.
        type: boolean
        default: true
      anndata:
        description: Write both as an AnnData file, for Python and R.
        type: boolean
        default: true
      gnps:
        description: Write the files for molecular networking with GNPS. Applies if there are MS2 spectra.
        type: boolean
        default: true
      sirius:
        description: Write spectra and isotope patterns for SIRIUS. Applies if there are MS2 spectra.
        type: boolean
        default: true
      targetsearch:
        description: TargetSearch's result files, sheet, markers and library, and the spectra as MSP.
        type: boolean
        default: true
      ri_files:
        description: Each run's apexes, as TargetSearch's RI files.
        enum:
        - none
        - text
        - binary
        default: none
      nc4:
        description: Each run's traces, as TargetSearch's .nc4 cache.
        type: boolean
        default: false
    additionalProperties: false
  GcmsDataset:
    description: Raw GC-MS runs, for all their components or for a library's targets; the latter also in RI files.
    type: object
    properties:
      kind:
        description: What the files hold.
        enum:
        - gcms
      samples:
        description: The sample sheet, or a folder whose files are all used.
        type: string
      library:
        description: The targets, as MSP, MSL or a table. Without it, all components are found.
        anyOf:
        - type: string
        - type: 'null'
      markers:
        description: The marker table, or 'alkanes' or 'fame'. Without it, RI files' own RIs or the library's times serve.
        anyOf:
        - type: string
        - type: 'null'
      polarity:
        description: Needed only if the files hold both.
        anyOf:
        - enum:
          - positive
          - negative
        - type: 'null'
      scans:
        description: The kinds of scan to use, such as FTMS, in the words of 'peakloom inspect'. Needed only if Peakloom asks.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
        default: []
      edits:
        description: A table of corrections, typed or written by 'peakloom review'.
        anyOf:
        - type: string
        - type: 'null'
      pick:
        $ref: '#/$defs/ApexSettings'
      ri:
        $ref: '#/$defs/RiSettings'
      components:
        anyOf:
        - $ref: '#/$defs/ComponentSettings'
        - type: 'null'
      targets:
        $ref: '#/$defs/LibrarySettings'
      search:
        $ref: '#/$defs/SearchSettings'
      redundancy:
        $ref: '#/$defs/RedundancySettings'
      quantify:
        $ref: '#/$defs/QuantifySettings'
      calibration:
        $ref: '#/$defs/CalibrationSettings'
      quality:
        $ref: '#/$defs/QualitySettings'
      filter:
        $ref: '#/$defs/FilterSettings'
      export:
        $ref: '#/$defs/GcmsExportSettings'
    required:
    - kind
    - samples
    additionalProperties: false
  SrmDataset:
    description: Raw SRM (MRM) runs of one method, in either polarity or both.
    type: object
    properties:
      kind:
        description: What the files hold.
        enum:
        - srm
      samples:
        description: The sample sheet.
        type: string
      transitions:
        description: 'The targets: a table with name, q1 and q3, and optionally rt_s and internal_standard.'
        type: string
      edits:
        description: A table of corrections, typed or written by 'peakloom review'.
        anyOf:
        - type: string
        - type: 'null'
      calibration:
        $ref: '#/$defs/CalibrationSettings'
      quality:
        $ref: '#/$defs/QualitySettings'
      filter:
        $ref: '#/$defs/FilterSettings'
      export:
        $ref: '#/$defs/ExportSettings'
    required:
    - kind
    - samples
    - transitions
    additionalProperties: false
  ReadSettings:
    description: Reading a feature table whose layout is not recognised, or not as wanted.
    type: object
    properties:
      sheet:
        description: 'The workbook''s sheet. Default: the first with m/z and times.'
        anyOf:
        - type: string
        - type: 'null'
      mz_column:
        description: Header of the m/z column.
        anyOf:
        - type: string
        - type: 'null'
      rt_column:
        description: Header of the retention time column.
        anyOf:
        - type: string
        - type: 'null'
      rt_unit:
        description: Unit of that column.
        anyOf:
        - enum:
          - s
          - min
        - type: 'null'
      identity_column:
        description: Header of the column of compound names.
        anyOf:
        - type: string
        - type: 'null'
      adduct_column:
        description: Header of the adduct column.
        anyOf:
        - type: string
        - type: 'null'
      quantile_column:
        description: Header of a column of abundance quantiles, used in place of ours.
        anyOf:
        - type: string
        - type: 'null'
      sample_columns:
        description: Regular expression that the headers of the sample columns match.
        anyOf:
        - type: string
        - type: 'null'
    additionalProperties: false
  TableBatchSettings:
    description: Joining the tables of a dataset.
    type: object
    properties:
      match:
        $ref: '#/$defs/Matching'
    additionalProperties: false
  TableDataset:
    description: Feature tables from other software.
    type: object
    properties:
      kind:
        description: What the tables hold.
        enum:
        - lcms
        default: lcms
      table:
        description: The table, or a list of tables, one per batch.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
      samples:
        description: A sample sheet, to give the samples a type, group or order. It needs no files.
        anyOf:
        - type: string
        - type: 'null'
      polarity:
        description: Guards against combining opposite polarities.
        anyOf:
        - enum:
          - positive
          - negative
        - type: 'null'
      edits:
        description: A table of corrections, typed or written by 'peakloom review'.
        anyOf:
        - type: string
        - type: 'null'
      read:
        $ref: '#/$defs/ReadSettings'
      batches:
        $ref: '#/$defs/TableBatchSettings'
      compounds:
        $ref: '#/$defs/CompoundSettings'
      quality:
        $ref: '#/$defs/QualitySettings'
      filter:
        $ref: '#/$defs/FilterSettings'
      export:
        $ref: '#/$defs/ExportSettings'
    required:
    - table
    additionalProperties: false
  CombinationConfig:
    description: Datasets from different methods or laboratories, joined on the last one's time scale.
    type: object
    properties:
      method:
        description: Measure everything from the data, or follow metabCombiner.
        enum:
        - auto
        - classic
        default: auto
      keep:
        description: Keep all features, or only those in every table.
        enum:
        - union
        - intersection
        default: union
      prepare:
        $ref: '#/$defs/PrepareSettings'
      prepare_each:
        description: By input name, keys of prepare that differ for that input.
        type: object
        additionalProperties:
          $ref: '#/$defs/PrepareSettings'
      auto:
        $ref: '#/$defs/AutoSettings'
      classic:
        $ref: '#/$defs/ClassicSettings'
      decisions:
        description: An edited copy of pairs.tsv, whose changed labels bind the method.
        anyOf:
        - type: string
        - type: 'null'
      datasets:
        description: Two or more datasets, or combinations listed earlier.
        anyOf:
        - type: string
        - type: array
          items:
            type: string
      polarities:
        description: The two datasets are the polarities of the same samples. Only compounds, filter and export then apply.
        type: boolean
        default: false
      edits:
        description: A table of corrections, typed or written by 'peakloom review'.
        anyOf:
        - type: string
        - type: 'null'
      compounds:
        $ref: '#/$defs/CompoundSettings'
      quality:
        $ref: '#/$defs/QualitySettings'
      filter:
        $ref: '#/$defs/FilterSettings'
      export:
        $ref: '#/$defs/ExportSettings'
    required:
    - datasets
    additionalProperties: false

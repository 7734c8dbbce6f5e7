# Read one raw file, find its peaks and store its points. Only learned detection has a model.
# A forced rerun must not delete the points first, as the file may be gone.
use rule step as pick with:
    input:
        model=work_of("train"),
    output:
        peaks=update(work("pick")),
    log:
        log_of("pick"),


# Correct the drift of one batch and group its peaks into features.
use rule step as align with:
    input:
        peaks=work_of("pick"),
    output:
        alignment=work("align"),
    log:
        log_of("align"),


# Measure a batch's features in up to 200 of its runs.
use rule step as recover with:
    input:
        alignment=work_of("align", "seek"),
        peaks=work_of("pick"),
    output:
        cells=work("recover"),
    log:
        log_of("recover"),
    threads: 4


# Match the features of a dataset's batches.
use rule step as link with:
    input:
        alignments=work_of("align", "seek"),
        cells=work_of("recover"),
    output:
        linkage=work("link"),
    log:
        log_of("link"),


# Look in up to 200 runs for the features that their batch lacks.
use rule step as backfill with:
    input:
        linkage=work_of("link"),
        alignment=work_of("align", "seek"),
        cells=work_of("recover"),
        peaks=work_of("pick"),
    output:
        backfilled_cells=work("backfill"),
    log:
        log_of("backfill"),
    threads: 4


# Join a dataset's batches into one table.
use rule step as assemble with:
    input:
        alignments=work_of("align", "seek"),
        cells=work_of("recover"),
        linkage=work_of("link"),
        backfilled_cells=work_of("backfill"),
        model=work_of("train"),
    output:
        result=work("assemble"),
    log:
        log_of("assemble"),

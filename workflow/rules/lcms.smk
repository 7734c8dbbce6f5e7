# Read one raw file, find its peaks and store its points. Only learned detection has a model.
use rule step as pick with:
    input:
        model=made_by("train"),
    output:
        peaks=work("pick"),
    log:
        log_of("pick"),


# Correct the drift of one batch and group its peaks into features.
use rule step as align with:
    input:
        peaks=made_by("pick"),
    output:
        alignment=work("align"),
    log:
        log_of("align"),


# Measure a batch's features in up to 200 of its runs.
use rule step as recover with:
    input:
        alignment=made_by("align", "seek"),
        peaks=made_by("pick"),
    output:
        cells=work("recover"),
    log:
        log_of("recover"),
    threads: 4


# Match the features of a dataset's batches.
use rule step as link with:
    input:
        alignments=made_by("align", "seek"),
        cells=made_by("recover"),
    output:
        linkage=work("link"),
    log:
        log_of("link"),


# Look in up to 200 runs for the features that their batch lacks.
use rule step as backfill with:
    input:
        linkage=made_by("link"),
        alignment=made_by("align", "seek"),
        cells=made_by("recover"),
        peaks=made_by("pick"),
    output:
        backfilled_cells=work("backfill"),
    log:
        log_of("backfill"),
    threads: 4


# Join a dataset's batches into one table.
use rule step as assemble with:
    input:
        alignments=made_by("align", "seek"),
        cells=made_by("recover"),
        linkage=made_by("link"),
        backfilled_cells=made_by("backfill"),
        model=made_by("train"),
    output:
        result=work("assemble"),
    log:
        log_of("assemble"),

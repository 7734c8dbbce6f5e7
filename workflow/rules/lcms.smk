rule pick:
    """Read one raw file, find its peaks and store its points."""
    input:
        WIRING.needs("pick"),
    output:
        WIRING.work("pick"),
    log:
        WIRING.log("pick"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("pick"),
        runtime=WIRING.runtime_min("pick"),
    params:
        job=WIRING.job("pick"),
    shell:
        STEP


rule align:
    """Correct the drift of one batch and group its peaks into features."""
    input:
        WIRING.needs("align"),
    output:
        WIRING.work("align"),
    log:
        WIRING.log("align"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("align"),
        runtime=WIRING.runtime_min("align"),
    params:
        job=WIRING.job("align"),
    shell:
        STEP


rule recover:
    """Measure a batch's features in up to 200 of its runs."""
    input:
        WIRING.needs("recover"),
    output:
        WIRING.work("recover"),
    log:
        WIRING.log("recover"),
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=WIRING.memory_mb("recover"),
        runtime=WIRING.runtime_min("recover"),
    params:
        job=WIRING.job("recover"),
    shell:
        STEP


rule link:
    """Match the features of a dataset's batches."""
    input:
        WIRING.needs("link"),
    output:
        WIRING.work("link"),
    log:
        WIRING.log("link"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("link"),
        runtime=WIRING.runtime_min("link"),
    params:
        job=WIRING.job("link"),
    shell:
        STEP


rule backfill:
    """Look in up to 200 runs for the features that their batch lacks."""
    input:
        WIRING.needs("backfill"),
    output:
        WIRING.work("backfill"),
    log:
        WIRING.log("backfill"),
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=WIRING.memory_mb("backfill"),
        runtime=WIRING.runtime_min("backfill"),
    params:
        job=WIRING.job("backfill"),
    shell:
        STEP


rule assemble:
    """Join a dataset's batches into one table."""
    input:
        WIRING.needs("assemble"),
    output:
        WIRING.work("assemble"),
    log:
        WIRING.log("assemble"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("assemble"),
        runtime=WIRING.runtime_min("assemble"),
    params:
        job=WIRING.job("assemble"),
    shell:
        STEP

rule read_tables:
    """Read a dataset of other programs' tables, and match them if there are several."""
    input:
        WIRING.needs("read_tables"),
    output:
        WIRING.work("read_tables"),
    log:
        WIRING.log("read_tables"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("read_tables"),
        runtime=WIRING.runtime_min("read_tables"),
    params:
        job=WIRING.job("read_tables"),
    shell:
        STEP


rule combine:
    """Match datasets from different methods or laboratories."""
    input:
        WIRING.needs("combine"),
    output:
        WIRING.work("combine"),
    log:
        WIRING.log("combine"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("combine"),
        runtime=WIRING.runtime_min("combine"),
    params:
        job=WIRING.job("combine"),
    shell:
        STEP

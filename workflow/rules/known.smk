rule train:
    """Train the model for learned detection on a few reference runs."""
    input:
        WIRING.needs("train"),
    output:
        WIRING.work("train"),
    log:
        WIRING.log("train"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("train"),
        runtime=WIRING.runtime_min("train"),
    params:
        job=WIRING.job("train"),
    shell:
        STEP


rule seek:
    """Look in a batch's runs for the known ions that detection missed."""
    input:
        WIRING.needs("seek"),
    output:
        WIRING.work("seek"),
    log:
        WIRING.log("seek"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("seek"),
        runtime=WIRING.runtime_min("seek"),
    params:
        job=WIRING.job("seek"),
    shell:
        STEP

rule publish:
    """Write the folder of one dataset or combination."""
    input:
        WIRING.needs("publish"),
    output:
        WIRING.result_files(),
    log:
        WIRING.path("logs/{name}/publish.log"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("publish"),
        runtime=WIRING.runtime_min("publish"),
    params:
        job=WIRING.job("publish"),
    shell:
        STEP

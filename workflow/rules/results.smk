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


rule report:
    """Write one page for the whole project."""
    input:
        WIRING.needs("report"),
    output:
        WIRING.report_files(),
    log:
        WIRING.path("logs/report.log"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("report"),
        runtime=WIRING.runtime_min("report"),
    params:
        job=WIRING.job("report"),
    shell:
        STEP

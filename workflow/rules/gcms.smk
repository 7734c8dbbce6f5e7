rule pick_apexes:
    """Read one raw file at nominal mass, correct its baselines and find its apexes."""
    input:
        WIRING.needs("pick_apexes"),
    output:
        WIRING.work("pick_apexes"),
    log:
        WIRING.log("pick_apexes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("pick_apexes"),
        runtime=WIRING.runtime_min("pick_apexes"),
    params:
        job=WIRING.job("pick_apexes"),
    shell:
        STEP


rule convert_ri:
    """Fix one run's retention index axis: find its markers, or take the times given."""
    input:
        WIRING.needs("convert_ri"),
    output:
        WIRING.work("convert_ri"),
    log:
        WIRING.log("convert_ri"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("convert_ri"),
        runtime=WIRING.runtime_min("convert_ri"),
    params:
        job=WIRING.job("convert_ri"),
    shell:
        STEP


rule search:
    """Check the markers across samples, search the library and quantify its targets."""
    input:
        WIRING.needs("search"),
    output:
        WIRING.work("search"),
    log:
        WIRING.log("search"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=WIRING.memory_mb("search"),
        runtime=WIRING.runtime_min("search"),
    params:
        job=WIRING.job("search"),
    shell:
        STEP

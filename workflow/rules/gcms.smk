rule pick_apexes:
    """Read one raw file at nominal mass, correct its baselines and find its apexes."""
    input:
        raw=made_raw_files,
    output:
        picked=update(in_output("work/{name}/pick_apexes/{stem}.h5")),
    log:
        in_output("logs/{name}/pick_apexes/{stem}.log"),
    benchmark:
        in_output("logs/{name}/pick_apexes/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} pick_apexes --job {params.job:q} --output {output.picked:q} --log {log:q}"


rule convert_ri:
    """Fix one run's retention index axis: find its markers, or take the times given."""
    input:
        picked=work_files("picked"),
    output:
        markers=in_output("work/{name}/convert_ri/{stem}.h5"),
    log:
        in_output("logs/{name}/convert_ri/{stem}.log"),
    benchmark:
        in_output("logs/{name}/convert_ri/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} convert_ri --job {params.job:q} --output {output.markers:q} --log {log:q}"


rule deconvolve:
    """Find one run's components, each with its own spectrum."""
    input:
        picked=work_files("picked"),
    output:
        components=in_output("work/{name}/deconvolve/{stem}.h5"),
    log:
        in_output("logs/{name}/deconvolve/{stem}.log"),
    benchmark:
        in_output("logs/{name}/deconvolve/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} deconvolve --job {params.job:q} --output {output.components:q} --log {log:q}"


rule search:
    """Check the markers across samples, measure the targets or components in all runs, and assess the table."""
    input:
        picks=work_files("picks"),
        conversions=work_files("conversions"),
        deconvolved=work_files("deconvolved"),
    output:
        result=in_output("work/{name}/search/{stem}.h5"),
    log:
        in_output("logs/{name}/search/{stem}.log"),
    benchmark:
        in_output("logs/{name}/search/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} search --job {params.job:q} --output {output.result:q} --log {log:q}"

rule read_srm:
    """Read and store all transitions of one raw file."""
    input:
        raw=made_raw_files,
    output:
        picked=update(in_output("work/{name}/read_srm/{stem}.h5")),
    log:
        in_output("logs/{name}/read_srm/{stem}.log"),
    benchmark:
        in_output("logs/{name}/read_srm/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} read_srm --job {params.job:q} --output {output.picked:q} --log {log:q}"


rule measure_srm:
    """Choose each target's peak, measure it in all runs, calibrate, and assess the table."""
    input:
        picks=work_files("picks"),
    output:
        result=in_output("work/{name}/measure_srm/{stem}.h5"),
    log:
        in_output("logs/{name}/measure_srm/{stem}.log"),
    benchmark:
        in_output("logs/{name}/measure_srm/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} measure_srm --job {params.job:q} --output {output.result:q} --log {log:q}"

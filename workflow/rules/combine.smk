rule read_tables:
    """Read a dataset of other programs' tables, match them if there are several, and assess the table."""
    output:
        result=in_output("work/{name}/read_tables/{stem}.h5"),
    log:
        in_output("logs/{name}/read_tables/{stem}.log"),
    benchmark:
        in_output("logs/{name}/read_tables/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} read_tables --job {params.job:q} --output {output.result:q} --log {log:q}"


rule combine:
    """Match datasets from different methods or laboratories, and assess their joint table."""
    input:
        inputs=work_files("inputs"),
    output:
        result=in_output("work/{name}/combine/{stem}.h5"),
    log:
        in_output("logs/{name}/combine/{stem}.log"),
    benchmark:
        in_output("logs/{name}/combine/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} combine --job {params.job:q} --output {output.result:q} --log {log:q}"

rule train:
    """Train the model for learned detection on a few reference runs."""
    input:
        raw=made_raw_files,
    output:
        trained=in_output("work/{name}/train/{stem}.h5"),
    log:
        in_output("logs/{name}/train/{stem}.log"),
    benchmark:
        in_output("logs/{name}/train/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} train --job {params.job:q} --output {output.trained:q} --log {log:q}"


rule seek:
    """Look in a batch's runs for the known ions that detection missed."""
    input:
        aligned=work_files("aligned"),
        picks=work_files("picks"),
    output:
        aligned=in_output("work/{name}/seek/{stem}.h5"),
    log:
        in_output("logs/{name}/seek/{stem}.log"),
    benchmark:
        in_output("logs/{name}/seek/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} seek --job {params.job:q} --output {output.aligned:q} --log {log:q}"

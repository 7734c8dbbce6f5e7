rule pick:
    """Read one raw file, find its peaks and store its points. Only learned detection has a trained model.

    The output is updated in place: a forced rerun must not delete the points first, as the raw file may be gone.
    """
    input:
        raw=made_raw_files,
        trained=work_files("trained"),
    output:
        picked=update(in_output("work/{name}/pick/{stem}.h5")),
    log:
        in_output("logs/{name}/pick/{stem}.log"),
    benchmark:
        in_output("logs/{name}/pick/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} pick --job {params.job:q} --output {output.picked:q} --log {log:q}"


rule align:
    """Correct the drift of one batch and group its peaks into features."""
    input:
        picks=work_files("picks"),
    output:
        aligned=in_output("work/{name}/align/{stem}.h5"),
    log:
        in_output("logs/{name}/align/{stem}.log"),
    benchmark:
        in_output("logs/{name}/align/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} align --job {params.job:q} --output {output.aligned:q} --log {log:q}"


rule recover:
    """Measure a batch's features in up to 200 of its runs."""
    input:
        aligned=work_files("aligned"),
        picks=work_files("picks"),
    output:
        measured=in_output("work/{name}/recover/{stem}.h5"),
    log:
        in_output("logs/{name}/recover/{stem}.log"),
    benchmark:
        in_output("logs/{name}/recover/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    threads: 4
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} recover --job {params.job:q} --output {output.measured:q} --log {log:q} --threads {threads}"


rule link:
    """Match the features of a dataset's batches. The picked runs give their MS2 scans."""
    input:
        alignments=work_files("alignments"),
        cells=work_files("cells"),
        picks=work_files("picks"),
    output:
        linked=in_output("work/{name}/link/{stem}.h5"),
    log:
        in_output("logs/{name}/link/{stem}.log"),
    benchmark:
        in_output("logs/{name}/link/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} link --job {params.job:q} --output {output.linked:q} --log {log:q}"


rule backfill:
    """Look in up to 200 runs for the features that their batch lacks."""
    input:
        linked=work_files("linked"),
        aligned=work_files("aligned"),
        measured=work_files("measured"),
        picks=work_files("picks"),
    output:
        backfilled=in_output("work/{name}/backfill/{stem}.h5"),
    log:
        in_output("logs/{name}/backfill/{stem}.log"),
    benchmark:
        in_output("logs/{name}/backfill/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    threads: 4
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} backfill --job {params.job:q} --output {output.backfilled:q} --log {log:q} --threads {threads}"


rule assemble:
    """Join a dataset's batches into one table, and assess, correct and filter it."""
    input:
        picks=work_files("picks"),
        alignments=work_files("alignments"),
        cells=work_files("cells"),
        linked=work_files("linked"),
        backfills=work_files("backfills"),
        trained=work_files("trained"),
    output:
        result=in_output("work/{name}/assemble/{stem}.h5"),
    log:
        in_output("logs/{name}/assemble/{stem}.log"),
    benchmark:
        in_output("logs/{name}/assemble/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} assemble --job {params.job:q} --output {output.result:q} --log {log:q}"

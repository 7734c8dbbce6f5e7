rule export:
    """Write the files of a large result's measured or corrected values, for publish to move into place."""
    input:
        result=WIRING.argument("result"),
    output:
        exported=in_output("work/{name}/export/{stem}.h5"),
    log:
        in_output("logs/{name}/export/{stem}.log"),
    benchmark:
        in_output("logs/{name}/export/{stem}.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} export --job {params.job:q} --output {output.exported:q} --log {log:q}"


rule publish:
    """Write the folder of one dataset or combination, and delete the work that it supersedes.

    The outputs are updated in place. Snakemake would else delete them first, and any edits with them.
    """
    input:
        result=WIRING.argument("result"),
        exports=WIRING.argument("exports"),
        picks=work_files("picks"),
        alignments=work_files("alignments"),
        cells=work_files("cells"),
    output:
        listing=update(in_output("{name}/.peakloom-files.json")),
        features=update(report(in_output("{name}/features.tsv"), caption="../report/features.rst", category="{name}")),
        status=update(report(in_output("{name}/status.tsv"), caption="../report/status.rst", category="{name}")),
        times=update(in_output("{name}/rt.tsv")),
        samples=update(report(in_output("{name}/samples.tsv"), caption="../report/samples.rst", category="{name}")),
        record=update(report(in_output("{name}/run.json"), caption="../report/record.rst", category="{name}")),
    log:
        in_output("logs/{name}/publish.log"),
    benchmark:
        in_output("logs/{name}/publish.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} publish --job {params.job:q} --output {output.listing:q} --log {log:q}"


rule provide:
    """Stand for any other file of that folder, such as export/features.xlsx, when a rule of yours asks for it."""
    input:
        listing=rules.publish.output.listing,
    output:
        file=update(in_output("{name}/{file}")),
    log:
        in_output("logs/{name}/provide/{file}.log"),
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=500,
        runtime=5,
    params:
        step=RUN_STEP,
    shell:
        "{params.step} provide --output {output.file:q} --log {log:q}"


rule report:
    """Write one page for the whole project."""
    input:
        results=WIRING.argument("results"),
    output:
        listing=update(in_output(".peakloom-files.json")),
        page=update(report(in_output("report.html"), caption="../report/page.rst", category="Report")),
    log:
        in_output("logs/report.log"),
    benchmark:
        in_output("logs/report.tsv")
    conda:
        "../envs/peakloom.yaml"
    resources:
        mem_mb=memory_mb,
        runtime=runtime_min,
    params:
        step=RUN_STEP,
        job=job_file,
    shell:
        "{params.step} report --job {params.job:q} --output {output.page:q} --log {log:q}"

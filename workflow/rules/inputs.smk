checkpoint await_files:
    """Wait for those of the user's files that other rules make, such as converted runs. Jobs are planned from them."""
    input:
        files=awaited_files,
    output:
        done=touch(in_output("work/awaited.{digest,[0-9a-f]+}")),


if WIRING.is_example:

    rule simulate_example:
        """Simulate the runs that config/config.yaml describes."""
        output:
            marker=WIRING.example_marker,
        log:
            in_output("logs/simulate_example.log"),
        benchmark:
            in_output("logs/simulate_example.tsv")
        conda:
            "../envs/peakloom.yaml"
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            step=RUN_STEP,
        shell:
            "{params.step} simulate_example --output {output.marker:q} --log {log:q}"

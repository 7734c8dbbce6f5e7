from pathlib import Path

try:
    from peakloom.plan.wiring import Snakemake, Wiring
except ModuleNotFoundError as error:
    raise SystemExit(f"Error: {error}. Install Peakloom where Snakemake runs, with 'pip install .' in its folder.")

# Checks the config and the sheets, and plans every job. Without a config it runs the example in config/.
WIRING = Wiring(
    config,
    Snakemake(
        config_files=workflow.configfiles,
        checkpoint_output=lambda: expand(rules.await_files.output.done, digest="0")[0],
        await_files=lambda digest: checkpoints.await_files.get(digest=digest),
        # For these four, Snakemake has no documented way.
        is_main_process=workflow.is_main_process,
        uses_conda=any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method),
        runs_jobs=lambda: workflow.executor_plugin is not None and not workflow.dryrun,
        has_rule_for=lambda path: any(rule.is_producer(path) for rule in workflow.rules),
    ),
    example=Path(workflow.snakefile).absolute().parents[2].joinpath("config", "config.yaml"),
)

in_output = WIRING.in_output  # a path within the config's output folder
job_file = WIRING.job_file  # the job's settings and its named inputs, as JSON beside its log
RUN_STEP = WIRING.run_step  # python -m peakloom.steps
memory_mb, runtime_min = WIRING.memory_mb, WIRING.runtime_min  # from the size of the files behind a job


def work_files(name):
    """The work files that a job's step is given under this name.

    A work file's {stem} holds a digest of the user's files, the settings and the work files before it. So its name
    tells a change, its date does not count, and the user's files need be no inputs.
    """
    return ancient(WIRING.argument(name))


def made_raw_files(wildcards):
    """A job's raw files, if a rule of yours makes them."""
    return [local(ancient(path)) for path in WIRING.made_raw_files(wildcards)]


def awaited_files(wildcards):
    """They are local so that a module's prefix is not put before them."""
    return [local(path) for path in WIRING.awaited_files(wildcards)]

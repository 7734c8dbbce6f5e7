from pathlib import Path

try:
    from peakloom.plan.wiring import Calling, Wiring
except ModuleNotFoundError as error:
    raise SystemExit(f"Error: {error}. Install Peakloom where Snakemake runs, with 'pip install .' in its folder.")

CLONE = Path(str(workflow.current_basedir)).parents[1]
PREFIXER = workflow.modifier.path_modifier
CALLING = Calling(
    config_files=workflow.configfiles,
    is_main_process=workflow.is_main_process,
    is_dry_run=lambda: workflow.dryrun,
    prefixed=PREFIXER.replace_prefix,
)

# Validates the config and the sheets, and plans every job. Without a config it runs the example in config/.
WIRING = Wiring(config, CALLING, CLONE / "config" / "config.yaml")

# The user's files are no inputs of a rule. They and the settings enter the digest that names each work file.
made_by, work, log_of = WIRING.made_by, WIRING.work, WIRING.log


def work_of(*rules):
    """The work files that a job takes from these rules. Their names tell a change, so their dates do not count."""
    return ancient(made_by(*rules))


# The pattern for all other rules, which add their files to it. It makes nothing itself.
rule step:
    log:
        WIRING.path("logs/step.log"),
    resources:
        mem_mb=WIRING.memory_mb,
        runtime=WIRING.runtime_min,
    params:
        command=WIRING.command,
    shell:
        "{params.command} {threads}"

from pathlib import Path

from peakloom.plan.wiring import Wiring

CLONE = Path(str(workflow.current_basedir)).parents[1]

# Validates the config and the sheets, and plans every job. Without a config it runs the example in config/.
WIRING = Wiring(config, workflow.configfiles, CLONE / "config" / "config.yaml")

# The user's files are no inputs of a rule. They and the settings enter the digest that names each work file.
made_by, work, log_of = WIRING.made_by, WIRING.work, WIRING.log

# printf is built into the shell, so a job's description may be of any length.
STEP = "printf %s {params.job:q} | PYTHON -m peakloom.steps {threads} 2> {log:q}".replace("PYTHON", WIRING.python)


wildcard_constraints:
    name="[^/]*",
    stem="[^/]*",


# The pattern for all other rules, which add their files to it. It makes nothing itself.
rule step:
    log:
        WIRING.path("logs/step.log"),
    conda:
        str(CLONE / "environment.yml")
    resources:
        mem_mb=WIRING.memory_mb,
        runtime=WIRING.runtime_min,
    params:
        job=WIRING.job,
    shell:
        STEP

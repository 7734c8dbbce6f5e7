from pathlib import Path

from peakloom.steps.wiring import Wiring

CLONE = Path(str(workflow.current_basedir)).parents[1]
ENVIRONMENT = str(CLONE / "environment.yml")

# Validates the config and the sheets, and plans every job. Without a config it runs the example in config/.
WIRING = Wiring(config, workflow.configfiles, CLONE / "config" / "config.yaml")

# printf is built into the shell, so a job's description may be of any length.
STEP = "printf %s {params.job:q} | PYTHON -m peakloom.steps {threads} 2> {log:q}".replace("PYTHON", WIRING.python)


wildcard_constraints:
    name="[^/]*",
    stem="[^/]*",

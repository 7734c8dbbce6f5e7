from snakemake.utils import min_version

min_version("9.10")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/lcms.smk"
include: "workflow/rules/known.smk"
include: "workflow/rules/gcms.smk"
include: "workflow/rules/srm.smk"
include: "workflow/rules/combine.smk"
include: "workflow/rules/results.smk"


rule all:
    """Every dataset and combination of the config, and the report."""
    default_target: True
    input:
        WIRING.targets,

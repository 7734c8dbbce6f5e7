from snakemake.utils import min_version

min_version("9.10")


include: "workflow/rules/common.smk"
include: "workflow/rules/lcms.smk"
include: "workflow/rules/known.smk"
include: "workflow/rules/gcms.smk"
include: "workflow/rules/combine.smk"
include: "workflow/rules/results.smk"


rule all:
    default_target: True
    input:
        WIRING.targets(),

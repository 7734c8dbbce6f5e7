"""One thin function per rule: read, call the library, write. Nothing here is public."""

__all__: list[str] = []

MATRICES = ("measured", "corrected")
SERVER_VARIABLE = "PEAKLOOM_JOB_SERVER"
_RULES_IN = {
    "lcms": ("train", "pick", "align", "seek", "recover", "link", "backfill", "assemble"),
    "gcms": ("pick_apexes", "convert_ri", "search"),
    "tables": ("read_tables", "combine"),
    "results": ("export", "publish", "provide", "report"),
}
# A rule's step is the function of its name in this module.
STEP_MODULES = {rule: f"peakloom.steps.{package}.{rule}" for package, rules in _RULES_IN.items() for rule in rules}

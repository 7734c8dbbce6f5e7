# Write the folder of one dataset or combination.
use rule step as publish with:
    input:
        result=made_by("assemble", "search", "read_tables", "combine"),
        alignments=made_by("align", "seek"),
        cells=made_by("recover"),
        peaks=made_by("pick"),
        apexes=made_by("pick_apexes"),
    output:
        WIRING.result_files(),
    log:
        WIRING.path("logs/{name}/publish.log"),


# Write one page for the whole project.
use rule step as report with:
    input:
        results=made_by("assemble", "search", "read_tables", "combine"),
    output:
        WIRING.report_files(),
    log:
        WIRING.path("logs/report.log"),

# Write the tables and exports of a large result's measured or corrected values, for publish to move into place.
use rule step as export with:
    input:
        result=made_by("assemble", "search", "read_tables", "combine"),
    output:
        work("export"),
    log:
        log_of("export"),


# Published files are marked as updated in place. Snakemake would else delete them first, and any edits with them.


# Write the folder of one dataset or combination, and delete the work that it supersedes.
use rule step as publish with:
    input:
        result=made_by("assemble", "search", "read_tables", "combine"),
        alignments=work_of("align", "seek"),
        cells=work_of("recover"),
        peaks=work_of("pick"),
        apexes=work_of("pick_apexes"),
        exports=made_by("export"),
    output:
        [update(file) for file in WIRING.result_files()],
    log:
        WIRING.path("logs/{name}/publish.log"),


# Stand for any other file of that folder, such as export/features.xlsx, when a rule of yours asks for it.
use rule step as provide with:
    input:
        published=made_by("publish"),
    output:
        file=update(WIRING.other_result_file()),
    log:
        WIRING.path("logs/{name}/provide/{file}.log"),


# Write one page for the whole project.
use rule step as report with:
    input:
        results=made_by("assemble", "search", "read_tables", "combine"),
    output:
        [update(file) for file in WIRING.report_files()],
    log:
        WIRING.path("logs/report.log"),

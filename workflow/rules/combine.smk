# Read a dataset of other programs' tables, and match them if there are several.
use rule step as read_tables with:
    output:
        result=work("read_tables"),
    log:
        log_of("read_tables"),


# Match datasets from different methods or laboratories.
use rule step as combine with:
    input:
        results=work_of("assemble", "read_tables", "combine"),
    output:
        result=work("combine"),
    log:
        log_of("combine"),

# Read one raw file at nominal mass, correct its baselines and find its apexes.
use rule step as pick_apexes with:
    output:
        apexes=update(work("pick_apexes")),
    log:
        log_of("pick_apexes"),


# Fix one run's retention index axis: find its markers, or take the times given.
use rule step as convert_ri with:
    input:
        apexes=work_of("pick_apexes"),
    output:
        marker_times=work("convert_ri"),
    log:
        log_of("convert_ri"),


# Check the markers across samples, search the library and quantify its targets.
use rule step as search with:
    input:
        apexes=work_of("pick_apexes"),
        marker_times=work_of("convert_ri"),
    output:
        result=work("search"),
    log:
        log_of("search"),

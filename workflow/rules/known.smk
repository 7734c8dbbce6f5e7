# Train the model for learned detection on a few reference runs.
use rule step as train with:
    output:
        model=work("train"),
    log:
        log_of("train"),


# Look in a batch's runs for the known ions that detection missed.
use rule step as seek with:
    input:
        alignment=work_of("align"),
        peaks=work_of("pick"),
    output:
        alignment=work("seek"),
    log:
        log_of("seek"),

"""How a reader reports a fault in a file's content."""

CONVERT_AGAIN = "Copy or convert it again from the instrument's file."


class FormatError(Exception):
    """A fault in a file's content. The caller, who knows the file's name, turns it into an InputError."""


def truncated() -> FormatError:
    return FormatError(f"the file is truncated: it ends before the run does. {CONVERT_AGAIN}")


def damaged(detail: object) -> FormatError:
    return FormatError(f"the file is damaged ({detail}). {CONVERT_AGAIN}")

"""The workflow's plan, and one thin function per rule: read, call the library, write. Nothing here is public."""

__all__: list[str] = []

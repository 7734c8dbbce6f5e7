"""The ``peakloom`` command. Exit status: 0 done, 2 bad input or settings, 1 anything else."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from peakloom import __version__
from peakloom.model.errors import InputError

_TAKE_ONE_VALUE = ("-c", "--cores", "-j", "--jobs", "--profile", "--workflow-profile", "--executor", "-e")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="peakloom",
        description="From raw LC-MS and GC-MS runs, or feature tables, to one sample-by-feature matrix.",
    )
    parser.add_argument("--version", action="version", version=f"peakloom {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, epilog=epilog, allow_abbrev=False)

    demo = command("demo", "write a small simulated project and run it", "Further options go to Snakemake.")
    demo.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path("demo"), help="default: demo")

    init = command("init", "write config.yaml and samples.tsv for some raw files")
    init.add_argument("folder", metavar="DIR", type=Path, help="the new project's folder")
    init.add_argument("inputs", metavar="FILE_OR_FOLDER", nargs="+", type=Path, help="raw files, or folders to search")

    add = command("add", "append raw files to a project's sample sheet")
    add.add_argument("project", metavar="PROJECT", type=Path, help="its folder or config, or one of its sheets")
    add.add_argument("inputs", metavar="FILE_OR_FOLDER", nargs="+", type=Path, help="raw files, or folders to search")

    run = command("run", "run a project", "Further options go to Snakemake, such as --cores 4 or --profile slurm.")
    run.add_argument(
        "config", metavar="CONFIG", nargs="?", type=Path, default=Path("config.yaml"), help="default: config.yaml"
    )
    run.add_argument("-n", "--dry-run", action="store_true", help="say what would run, and why")

    review = command("review", "look at any peak in any run in the browser, and correct it")
    review.add_argument("project", metavar="PROJECT", nargs="?", type=Path, default=Path(), help="its folder or config")
    review.add_argument("--port", type=int, default=0, help="on 127.0.0.1; default: any free one")
    review.add_argument("--no-browser", action="store_true", help="only print the address")

    combine = command("combine", "match finished feature tables and merge them")
    combine.add_argument("tables", metavar="TABLE", nargs="+", type=Path, help="two or more tables")
    combine.add_argument("-o", "--output", metavar="DIR", type=Path, required=True, help="the folder for results")
    combine.add_argument(
        "--batches", action="store_true", help="they are batches of one method: keep the first's times"
    )
    combine.add_argument("--polarities", action="store_true", help="they are the two polarities of the same samples")
    combine.add_argument(
        "--samples",
        metavar="REGEX",
        nargs="+",
        action="extend",
        help="samples that rank abundance: one, or one per table",
    )
    combine.add_argument("--settings", metavar="FILE", type=Path, help="a YAML file of settings")

    inspect = command("inspect", "show what a raw run, feature table or library holds, as read")
    inspect.add_argument("file", metavar="FILE", type=Path)
    inspect.add_argument("--json", dest="as_json", action="store_true", help="print one JSON object")

    plot = command(
        "plot", "draw one plot from finished results", "Run 'peakloom plot list' for the plots and their options."
    )
    plot.add_argument("kind", metavar="PLOT", help="which plot, or 'list'")
    plot.add_argument("folder", metavar="RESULT_DIR", nargs="?", type=Path, help="a folder that holds features.tsv")
    plot.add_argument("-o", "--output", metavar="FILE", type=Path, help="a .png, .svg or .pdf file; default: PLOT.png")
    plot.add_argument("--features", metavar="ID", nargs="+", default=(), help="feature identifiers, or parts of names")
    plot.add_argument("--samples", metavar="NAME", nargs="+", default=(), help="sample names; default: a selection")
    plot.add_argument(
        "--mz", nargs="+", type=float, default=(), help="LC-MS: one m/z, or the lowest and highest; GC-MS: masses"
    )
    plot.add_argument("--rt-range-s", metavar=("FROM", "TO"), nargs=2, type=float, help="time range, in seconds")
    plot.add_argument("--ri-range", metavar=("FROM", "TO"), nargs=2, type=float, help="retention index range")
    plot.add_argument("--style", help="a variant of the plot")
    return parser


def _place_of_path(words: list[str]) -> int | None:
    """Which of the words is the project, and no value of one of Snakemake's options like the 4 of "--cores 4"."""
    for place, word in enumerate(words):
        before, further = ["", "", *words][place + 1], ["", "", *words][place]
        if word.startswith("-") or before in _TAKE_ONE_VALUE:
            continue
        is_project = word.endswith((".yaml", ".yml")) or os.path.isfile(f"{word}/config.yaml")  # noqa: PTH113
        if is_project or not place or further in _TAKE_ONE_VALUE or re.fullmatch(r"-[cj]\w+|--(cores|jobs)=.*", before):
            return place
    return None


def parse(arguments: Sequence[str]) -> dict[str, object]:
    parser, arguments = build_parser(), list(arguments)
    if arguments[:1] not in (["run"], ["demo"]):
        return vars(parser.parse_args(arguments))
    ours = ("-h", "--help") + (("-n", "--dry-run", "--dryrun") if arguments[0] == "run" else ())
    flags = [word.replace("dryrun", "dry-run") for word in arguments if word in ours]
    rest = [word for word in arguments[1:] if word not in (*ours, "--configfile")]
    place = _place_of_path(rest)
    path = [] if place is None else [rest.pop(place)]
    return vars(parser.parse_args([arguments[0], *path, *flags])) | {"snakemake_options": rest}


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # Users' names may hold what the terminal's encoding does not.
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if arguments is None else arguments)
    try:
        return import_module(f"peakloom.commands.{options.pop('command')}").main(**options)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nInterrupted. Run the same command again to resume.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except MemoryError:
        print("Error: out of memory. Use a machine with more, or smaller inputs.", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"Error: {error.filename or 'a file'}: {error.strerror or error}.", file=sys.stderr)
        return 2 if isinstance(error, PermissionError | NotADirectoryError | FileExistsError) else 1

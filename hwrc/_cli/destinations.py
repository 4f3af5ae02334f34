"""What -o and --format mean, for the commands that write pages."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import click

from hwrc._cli.console import Failures, complain, emit, progress, wrong_call
from hwrc._formats import FORMATS, check_available
from hwrc._jobs.outputs import Result, write_together

Item = TypeVar("Item")


def output_options(command: Any) -> Any:
    formats = click.Choice(list(FORMATS))
    for option in (
        click.option(
            "-o", "--output", metavar="PATH", help="A file, or a folder to mirror the inputs in."
        ),
        click.option(
            "--format", "format_", type=formats, multiple=True, help="By default, text. Repeatable."
        ),
    ):
        command = option(command)
    return command


class Outputs(NamedTuple):
    formats: tuple[str, ...]
    folder: Path | None
    files: dict[str, Path | None]  # Without a folder, each format has a file or standard output.

    @classmethod
    def of(cls, output: str | None, formats: Sequence[str], several_sources: bool) -> "Outputs":
        to_folder = output is not None and _names_a_folder(output, several_sources)
        named = _format_of(output) if output and not to_folder else None
        formats = tuple(dict.fromkeys(formats)) or (named or "text",)
        if output is None and len(formats) > 1:
            raise click.UsageError("several formats need -o")
        if output is None and formats[0] in ("docx", "pdf") and sys.stdout.isatty():
            raise click.UsageError(f"--format {formats[0]} is not text, and needs -o")
        with wrong_call():
            for name in formats:
                check_available(name)
        if output is None:
            return cls(formats, None, {formats[0]: None})
        if to_folder:
            return cls(formats, Path(output), {})
        if len(formats) == 1:
            return cls(formats, None, {formats[0]: Path(output)})
        stem = output[: -len(FORMATS[named].suffix)] if named else output
        return cls(formats, None, {name: Path(stem + FORMATS[name].suffix) for name in formats})

    def check(self, sources: Iterable[Path], several_pages: bool) -> None:
        if several_pages and any(FORMATS[name].one_page for name in self.files):
            raise click.UsageError("PAGE XML holds one page; give -o a folder")
        targets = {os.path.realpath(path): path for path in self.files.values() if path}
        for source in sources if targets else ():
            if target := targets.get(os.path.realpath(source)):
                raise click.UsageError(f"{target} is one of the inputs")

    def write_together(
        self, files: Iterable[tuple[Path, Sequence[Result]]], total: int, failures: Failures
    ) -> None:
        is_shown = (
            None in self.files.values() and FORMATS[self.formats[0]].streams and sys.stdout.isatty()
        )
        if is_shown and total > 1 and self.formats == ("text",):
            files = map(_announced, files)
        write_together(counted(files, 0 if is_shown else total), self.files, emit, failures.add)


def counted(items: Iterable[Item], total: int) -> Iterator[Item]:
    with progress("reading", total) as update:
        for count, item in enumerate(items, 1):
            yield item
            update(count)


def _announced(file: tuple[Path, Sequence[Result]]) -> tuple[Path, Sequence[Result]]:
    complain(str(file[0]))
    return file


def _format_of(output: str) -> str | None:
    fitting = (name for name, f in FORMATS.items() if output.lower().endswith(f.suffix))
    return max(fitting, key=lambda name: len(FORMATS[name].suffix), default=None)


def _names_a_folder(output: str, several_sources: bool) -> bool:
    path = Path(output)
    if path.exists() or output.endswith("/"):
        return path.is_dir() or not path.exists()
    return several_sources and not (
        _format_of(output) or path.suffix in (".xml", ".html", ".jsonl", ".hwrc")
    )

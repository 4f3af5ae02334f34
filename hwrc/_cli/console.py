"""Results go to standard output. Progress and complaints go to standard error."""

import contextlib
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from hwrc._runtime.checks import describe

# Every command imports this module, and most need neither the data sets' code nor Pillow.
if TYPE_CHECKING:
    from hwrc._datasets.sample import Fault


def complain(message: str) -> None:
    print(f"hwrc: {message}", file=sys.stderr)


def printable(text: str) -> str:
    """Users' text must not steer their terminal."""
    return re.sub("[\0-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text)


def name_fault(fault: "Fault") -> None:
    complain(f"{fault.message}; left out")


def emit(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def emit_json(value: Any) -> None:
    emit(json.dumps(value, ensure_ascii=False, indent=2).encode(errors="replace") + b"\n")


def emit_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]], width: int = 200
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        *headings,
        title=Text(title),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 1, 0, 0),
    )
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
        for column, value in zip(table.columns, row, strict=True):
            if isinstance(value, int | float):
                column.justify = "right"
    Console(width=None if sys.stdout.isatty() else width).print(table)


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)


@contextlib.contextmanager
def progress(title: str, total: float) -> Iterator[Callable[..., None]]:
    """Gives update(done, note=""). The bar shows on a terminal, for more than one item."""
    if total <= 1 or not sys.stderr.isatty():
        yield lambda done, note="": None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done, note="": bar.update(task, completed=done, description=f"{title} {note}")


@contextlib.contextmanager
def wrong_call() -> Iterator[None]:
    """An error in here is the command's fault and not one input's: nothing can be done."""
    try:
        yield
    except (ValueError, OSError) as error:
        complain(describe(error))
        raise click.exceptions.Exit(2) from None


class Failures:
    """Names each input that fails as it goes, and sets the exit status at the end."""

    count = 0

    def add(self, error: Exception | str, origin: str = "") -> None:
        self.count += 1
        message = error if isinstance(error, str) else describe(error)
        complain(f"{origin}: {message}" if origin else message)

    def add_fault(self, fault: "Fault") -> None:
        """A line that has no label to lose is named, and is no failure."""
        self.count += fault.loses_label
        name_fault(fault)

    def exit(self) -> None:
        raise click.exceptions.Exit(int(self.count > 0))

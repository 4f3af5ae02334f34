"""The `hwrc` command. Each subcommand is a module, loaded only when it is called."""

import errno
import importlib
import io
import logging
import os
import sys
import warnings

import click

from hwrc._cli.console import complain
from hwrc._core import VERSION
from hwrc._runtime.checks import describe
from hwrc._runtime.cuda_errors import advice_for

_COMMANDS = (
    "read align search serve remove convert show eval pack train adapt export lm bench info".split()
)


class _ClosedOutput(io.BytesIO):
    def write(self, _: object) -> int:
        raise OSError(errno.EBADF, "it is closed", "standard output")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return importlib.import_module(f"{__name__}.{name}").command if name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> None:
        # A closed stream is None. Printing to it then fails as it does in any other program.
        if sys.stdout is None:
            sys.stdout = io.TextIOWrapper(_ClosedOutput())
        if sys.stderr is None:
            sys.stderr = io.StringIO()
        # Windows gives a file or a pipe its code page, which lacks most of what hwrc can read.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
        warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
        logging.basicConfig(format="hwrc: warning: %(message)s", force=True)
        try:
            super().invoke(ctx)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except (ValueError, OSError) as error:
            complain(describe(error))
            ctx.exit(1)
        except (RuntimeError, MemoryError) as error:
            if (advice := advice_for(error)) is None:
                raise
            complain(advice)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="hwrc")
def main() -> None:
    """Reads handwriting straight from JPEG's DCT coefficients.

    The exit status is 0 when all was read, 1 when some input failed, and 2 for a wrong call.
    """

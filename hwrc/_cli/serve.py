import contextlib
import tempfile
import threading
import webbrowser
from pathlib import Path

import click

from hwrc._cli import options
from hwrc._cli.console import emit, wrong_call
from hwrc._cli.job import remembered_options
from hwrc._runtime.extras import require_extra


@click.command("serve")
@click.argument("archive", type=options.PATH)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="By default, any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def command(archive: Path, port: int, no_browser: bool) -> None:
    """Search and correct an ARCHIVE in a web page. A new one takes scans that are dropped there.

    Only those who have the token in the address get in.
    """
    with wrong_call():
        require_extra("serve", "hwrc serve")
        from hwrc._server.app import listen
        from hwrc._server.desk import Options

        address, run = listen(archive, port, lambda: Options(*remembered_options(archive)))
    emit(f"{address}\n".encode())
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(KeyboardInterrupt):
        if not no_browser:
            # Other users can see a browser's arguments, so it gets the token from a private file.
            page = Path(folder, "open.html")
            page.write_text(f'<meta http-equiv="refresh" content="0; url={address}">')
            # A browser that runs in the terminal would not return before the server has started.
            threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
        run()

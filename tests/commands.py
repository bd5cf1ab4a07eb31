"""The `netopt` command, in this process or in its own."""

import subprocess
import sys

from typer.testing import CliRunner

from netopt.cli import app


def netopt_command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def python_process(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, encoding="utf-8", check=False, **options
    )

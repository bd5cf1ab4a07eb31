"""Runs the `netopt` command and scripts, in this process or in one of their own."""

import runpy
import subprocess
import sys

from typer.testing import CliRunner

from netopt.cli import app


def netopt_command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run_script(path):
    """Run a script in this process, which saves the two seconds that a new one takes to start."""
    return runpy.run_path(str(path), run_name="__main__")


def python_process(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, encoding="utf-8", check=False, **options
    )

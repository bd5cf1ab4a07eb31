"""The `netopt` command."""

import typer

from netopt.cli import check, compare, design, front, init, plugins, problems, simulate
from netopt.cli.terminal import tolerant_output
from netopt.processes import collect_garbage_rarely

app = typer.Typer(
    help="Design water pipe networks at least cost. Start with: netopt demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    design.demo,
    init.init,
    design.design,
    check.check,
    front.front,
    simulate.simulate,
    compare.compare,
    problems.problems,
    plugins.plugins,
):
    app.command()(command)


def main() -> None:
    collect_garbage_rarely()
    with tolerant_output():
        app(prog_name="netopt")

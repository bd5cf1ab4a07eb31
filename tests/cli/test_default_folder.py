"""Commands that share a folder keep each other's reports."""

from tests.commands import netopt_command
from tests.samples import small_problem_file


def test_each_report_stays_and_report_html_is_the_latest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem, folder, pages = small_problem_file(tmp_path), tmp_path / "netopt-out", {}
    for kind, command in (
        ("design", ["design", "--method", "method1"]),
        ("front", ["front", "--max-evaluations", 300]),
        ("comparison", ["compare", "--method", "method1"]),
        ("design", ["design", "--method", "method2"]),
    ):
        ran = netopt_command(*command, problem, "--jobs", 1)
        assert ran.exit_code == 0 and f"{kind}-report.html" in ran.stdout
        pages[kind] = (folder / "report.html").read_bytes()
        assert {kind: (folder / f"{kind}-report.html").read_bytes() for kind in pages} == pages
    assert len(set(pages.values())) == 3

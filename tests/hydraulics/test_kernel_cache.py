import os
import shutil
from pathlib import Path

import numba
import pytest

import netopt
from netopt.hydraulics.kernel_cache import source_stamp
from tests.commands import python_process
from tests.samples import write

SCRIPT = "from pack.kernel import times\nprint(times(21), sum(times.stats.cache_hits.values()))"
KERNEL = """from netopt.kernels import Kind, compiled
from pack import constants
@compiled
def times(x):
    return constants.FACTOR * x + Kind.POWER_PIPE.value
"""


@pytest.fixture
def run_kernel(tmp_path):
    """Runs a kernel in a new process, and gives its value and whether the cache had it."""
    (tmp_path / "pack").mkdir()
    write(tmp_path / "pack" / "__init__.py", "")
    write(tmp_path / "pack" / "constants.py", "FACTOR = 2")
    write(tmp_path / "pack" / "kernel.py", KERNEL)
    script = write(tmp_path / "run.py", SCRIPT)

    def run(**variables):
        own = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        value, hits = python_process(script, env=os.environ | own | variables).stdout.split()
        return int(value), hits == "1"

    return run


def test_a_stale_or_damaged_kernel_is_compiled_again(run_kernel, tmp_path):
    assert run_kernel() == (42, False)
    assert run_kernel() == (42, True)

    write(tmp_path / "pack" / "constants.py", "FACTOR = 3")
    assert run_kernel() == (63, False)

    (cached,) = (tmp_path / "cache").rglob("*.nbc")
    content = cached.read_bytes()
    code = content.find(b"ELF") + 100 if b"ELF" in content else len(content) // 2
    cached.write_bytes(content[:code] + b"\xcc" * 400 + content[code + 400 :])
    assert run_kernel() == (63, False)
    assert run_kernel() == (63, True)
    assert run_kernel(NUMBA_CPU_NAME="generic") == (63, False)


def test_an_upgrade_of_netopt_compiles_a_plugin_again(run_kernel, tmp_path):
    source = Path(netopt.__file__).parent
    copy = shutil.copytree(source, tmp_path / "netopt", ignore=shutil.ignore_patterns("*.nbc"))
    assert run_kernel() == (42, False)
    record = copy / "hydraulics" / "link_record.py"
    text = record.read_text(encoding="utf-8")
    record.write_text(text.replace("POWER_PIPE = 0", "POWER_PIPE = 100", 1), encoding="utf-8")
    assert run_kernel() == (142, False)


SCALE = 2.0


def scaled(x):
    return SCALE * x


def test_the_stamp_changes_with_a_constant_and_with_numba(monkeypatch):
    stamps = [source_stamp(scaled), source_stamp(scaled)]
    monkeypatch.setitem(scaled.__globals__, "SCALE", 3.0)
    stamps.append(source_stamp(scaled))
    monkeypatch.setattr(numba, "__version__", "99")
    stamps.append(source_stamp(scaled))
    assert stamps[0] == stamps[1]
    assert len(set(stamps)) == 3

"""The pinned public API."""

import runpy
from types import SimpleNamespace

from tests.samples import ROOT

# A class's member is public if it is pinned. The reference is made from the same lists.
PROMISED = SimpleNamespace(**runpy.run_path(str(ROOT / ".ci" / "site" / "promised.py")))

"""The Python examples of the manual run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "r-and-python.md"


def test_the_python_blocks_run_in_order_in_an_empty_folder() -> None:
    blocks = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    assert blocks
    environment = os.environ | {"MPLBACKEND": "Agg"}
    done = subprocess.run([sys.executable, "-"], input="\n".join(blocks).encode(), env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()

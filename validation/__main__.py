"""Print the scores of every topic, or of those named: python -m validation [TOPIC ...]"""

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

topics = sys.argv[1:] or sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))
with tempfile.TemporaryDirectory() as catalog:
    os.environ["HEADRACE_CATALOG"] = catalog
    for topic in topics:
        print(f"# {topic}\n", flush=True)
        import_module(f"validation.{topic}").main()

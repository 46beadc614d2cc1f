"""Execute every notebook. With --write, keep the new outputs in the files."""

import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb")):
    print(path.name, flush=True)
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"timeout": 900, "record_timing": False, "coalesce_streams": True}
        NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()
    if "--write" in sys.argv:
        for cell in notebook.cells:
            for output in cell.get("outputs", []):
                if "text" in output:
                    # A warning names the cell's temporary file, and echoes its line.
                    output["text"] = re.sub(
                        r"^\S+\.py:\d+: (.*\n)  .*\n", r"\1", output["text"], flags=re.M
                    )
        nbformat.write(notebook, path)

"""The files of the Belgium tutorial, saved as it says."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "tutorials" / "belgium.md"
SAVED = re.compile(r"as `([^`]+)`:\s+^```yaml\n(.*?)^```", re.M | re.S)


def saved_in(folder, data):
    """The path of its system."""
    (folder / "data").symlink_to(data)
    for name, text in SAVED.findall(PAGE.read_text("utf-8")):
        (folder / name).write_text(text, "utf-8")
    return folder / "belgium.yaml"

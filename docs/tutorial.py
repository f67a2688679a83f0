"""Runs the tutorial's commands in a scratch folder, and writes what they print into it."""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

PAGE = Path(__file__).with_name("tutorial.md")
_BLOCK = re.compile(r"```console\n\$ (atm-pipeline (?:.*\\\n)*.*)\n(?s:.*?)```")


def with_output(page: str, folder: Path) -> str:
    """Each console block holds one command, and then what it prints."""

    def run(block: re.Match[str]) -> str:
        arguments = shlex.split(block[1].replace("\\\n", " "))[1:]
        command = [sys.executable, "-m", "atm_pipeline", *arguments]
        printed = subprocess.check_output(command, cwd=folder, encoding="utf-8")
        return f"```console\n$ {block[1]}\n{printed.replace(f'{folder.resolve()}/', '')}```"

    return _BLOCK.sub(run, page)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        PAGE.write_text(with_output(PAGE.read_text("utf-8"), Path(scratch)), "utf-8")

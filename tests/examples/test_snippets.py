"""The snippets in the docs, run in order against a real server.

A `text` block is what the snippet above it prints, with `...` for whatever may vary.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", "docs/python.md", "docs/command-line.md"]
SETS_UP = re.compile(r"scripts/\w+|pip install|\. \.venv/bin/activate|geptrkn serve")
"""Lines that install or serve. The test's own environment and server stand in for them."""


def snippets(page, language):
    """Each block in that language, with the output shown for it."""
    blocks = re.findall(r"^```(\w*)\n(.*?)^```$", (ROOT / page).read_text("utf-8"), re.S | re.M)
    return [
        (code, shown if following == "text" else "")
        for (kind, code), (following, shown) in zip(blocks, [*blocks[1:], ("", "")], strict=True)
        if kind == language
    ]


@pytest.fixture
def check(server_url, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "Agg", "no_proxy": "127.0.0.1"}

    def check(interpreter, code, shown):
        command = [*interpreter, code.replace("http://127.0.0.1:8000", server_url)]
        run = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )
        assert run.returncode == 0, run.stderr
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(f"...{shown}...", run.stdout + run.stderr, flags), (
            run.stdout
        )
        for picture in re.findall(r"[\w-]+\.png", code):
            assert (tmp_path / picture).read_bytes().startswith(b"\x89PNG")

    return check


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page, "python")])
def test_python_snippets(page, check):
    code, shown = zip(*snippets(page, "python"), strict=True)
    check([sys.executable, "-W", "error", "-c"], "\n".join(code), "...".join(text.strip() for text in shown))


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page, "sh")])
def test_shell_snippets(page, check):
    for code, shown in snippets(page, "sh"):
        lines = [line for line in code.splitlines() if not SETS_UP.match(line)]
        check(["bash", "-ec"], "\n".join(lines), shown.strip())


def test_the_readme_has_snippets_and_its_scripts_exist():
    assert snippets("README.md", "python")
    shell = "".join(code for code, _ in snippets("README.md", "sh"))
    assert "curl" in shell
    scripts = re.findall(r"scripts/\w+", shell)
    assert {"scripts/serve", "scripts/test"} <= {name for name in scripts if os.access(ROOT / name, os.X_OK)}


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []

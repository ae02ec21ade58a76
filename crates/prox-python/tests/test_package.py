"""The command, the stubs and the examples in the docs."""

import contextlib
import doctest
import importlib
import json
import pkgutil
import pydoc
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import proxpoint as pp

CRATE = Path(__file__).parents[1]


def python(*arguments: str, cwd: Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)


def test_the_command(tmp_path: Path) -> None:
    def prox(line: str) -> subprocess.CompletedProcess[str]:
        return python("-m", "proxpoint", *line.split(), cwd=tmp_path)

    (tmp_path / "line.csv").write_text("x,y\n0,1\n1,3\n2,5\n3,7\n")
    (tmp_path / "ten.csv").write_text("x\n10\n")
    assert (
        prox("train line.csv --target y --loss squared --model m.json").returncode == 0
    )
    assert float(prox("predict m.json ten.csv").stdout) == pytest.approx(21)
    assert prox("--version").stdout == f"prox {pp.__version__}\n"
    assert (prox("show missing.json").returncode, prox("train").returncode) == (1, 2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("closed", [">&-", "<&- >&- 2>&-"])
def test_the_command_with_closed_streams(closed: str, tmp_path: Path) -> None:
    (tmp_path / "f").write_text("1 1:1\n2 1:2\n")
    line = f'"$0" -m proxpoint train f --loss squared --model m {closed}'
    subprocess.run(["sh", "-c", line, sys.executable], cwd=tmp_path, check=True)
    assert json.loads((tmp_path / "m").read_text())["format"] == "prox-model"


def test_steps_import_only_numpy(tmp_path: Path) -> None:
    program = "import sys, proxpoint.paper; print(*sys.modules)"
    modules = set(python("-c", program, cwd=tmp_path).stdout.split())
    assert "numpy" in modules and not modules & {"scipy", "sklearn", "torch"}


def test_no_name_is_public_by_accident() -> None:
    """Whatever is released must be kept, so each public name is listed on purpose."""
    names = {module.name for module in pkgutil.iter_modules(pp.__path__)} - {"torch"}
    for name in (name for name in names if not name.startswith("_")):
        module = importlib.import_module(f"proxpoint.{name}")
        defined = {
            key
            for key, value in vars(module).items()
            if getattr(value, "__module__", None) == module.__name__ and key[0] != "_"
        }
        assert defined == set(module.__all__)
        assert name == "paper" or defined <= set(pp.__all__)


@pytest.mark.parametrize("name", ["ProxRegressor", "ProxClassifier", "ProxCox", "path"])
def test_help_has_a_true_example(name: str) -> None:
    documented = getattr(pp, name)
    (example,) = doctest.DocTestFinder(recurse=False).find(documented, globs={})
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_no_signature_fills_a_screen() -> None:
    for name in pp.__all__:
        page = pydoc.render_doc(getattr(pp, name), renderer=pydoc.plaintext)
        assert max(map(len, page.splitlines())) < 600, name


def test_the_stubs_match_the_native_module(tmp_path: Path) -> None:
    pytest.importorskip("mypy")
    # The rest of the package is checked by `cargo xtask check`.
    config = "[mypy]\nignore_missing_imports = True\nfollow_imports = skip\n"
    (tmp_path / "mypy.ini").write_text(config)
    arguments = ["proxpoint._core", "--mypy-config-file", "mypy.ini"]
    result = python("-m", "mypy.stubtest", *arguments, cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("page", ["research", "methods", "extending"])
def test_the_pages_on_the_step(page: str) -> None:
    test_examples(f"../../docs/{page}.md", with_torch=False)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_the_commands_of_the_manual(tmp_path: Path) -> None:
    page = CRATE / "../../docs/shell.md"
    if not page.exists():
        pytest.skip("needs the repository")
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    script = 'prox() { "$0" -m proxpoint "$@"; }\n' + "".join(blocks)
    subprocess.run(["sh", "-ec", script, sys.executable], cwd=tmp_path, check=True)
    assert json.loads((tmp_path / "rent.json").read_text())["rows"] == 10


PAGES = ["python", "python-estimators", "python-steps", "models"]


@pytest.mark.parametrize("page", ["README.md", *(f"../../docs/{p}.md" for p in PAGES)])
@pytest.mark.parametrize("with_torch", [False, True])
def test_examples(page: str, with_torch: bool) -> None:
    if with_torch:
        pytest.importorskip("torch")
    if not (CRATE / page).exists():
        pytest.skip("needs the repository")
    examples = re.findall(
        r"```python\n(.*?)```", (CRATE / page).read_text("utf-8"), re.DOTALL
    )
    assert examples
    names = {"__name__": __name__}
    for example in examples:
        if ("import torch" in example) == with_torch:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                exec(compile(example, page, "exec"), names)  # noqa: S102

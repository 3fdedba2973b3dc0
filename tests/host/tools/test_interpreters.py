import importlib.util

import pytest

from funbeat_tools import ToolError
from funbeat_tools.virtual import interpreters


def test_without_the_wheel_it_looks_on_path_and_else_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ToolError, match="install micropython"):
        interpreters.micropython()
    (tmp_path / "micropython").touch(0o755)
    assert interpreters.micropython() == [str(tmp_path / "micropython")]

import json

import pytest

from support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook["cells"] for output in cell.get("outputs", ())]


def pictures(notebook):
    return sum("image/png" in output.get("data", ()) for output in outputs(notebook))


@each_notebook
def test_runs_and_draws_its_pictures(path, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    if "minlp" in path.stem:
        pytest.importorskip("pyscipopt")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    nbclient.execute(notebook, cwd=tmp_path, timeout=900)
    assert pictures(notebook) == stored > 0


@each_notebook
def test_is_stored_without_errors_or_warnings(path):
    stored = outputs(json.loads(path.read_text(encoding="utf-8")))
    assert not [o for o in stored if o["output_type"] == "error" or o.get("name") == "stderr"]

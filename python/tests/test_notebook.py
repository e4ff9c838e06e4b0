"""The tour, the `%%cub` cell and the manual's Python, through a real kernel."""

import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

PACKAGE = Path(__file__).parent.parent


def executed(notebook, folder, **settings):
    """The outputs of each cell of code."""
    resources = {"metadata": {"path": folder}}
    NotebookClient(notebook, timeout=300, resources=resources, **settings).execute()
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def of_cells(*cells):
    return nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))


def test_the_tour_runs_and_shows_formulas_and_plots(tmp_path):
    cells = executed(nbformat.read(PACKAGE / "tour.ipynb", as_version=4), tmp_path)
    outputs = [output for cell in cells for output in cell]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    shown = [output.get("data", {}) for output in outputs]
    assert any("2 N^{3} + 5 N^{2} + 5 N" in data.get("text/latex", "") for data in shown)
    assert any("<svg" in data.get("image/svg+xml", "") for data in shown)


def test_the_python_of_the_manual_runs(tmp_path):
    pages = [PACKAGE.parent / "README.md", PACKAGE.parent / "docs" / "python.md"]
    texts = [page.read_text(encoding="utf-8") for page in pages]
    blocks = [re.findall(r"```python\n(.*?)```", text, re.DOTALL) for text in texts]
    assert all(blocks)
    executed(of_cells(*(block for page in blocks for block in page)), tmp_path)


def test_a_cell_lasts_and_an_error_is_the_report_alone(tmp_path):
    notebook = of_cells(
        "%load_ext cub",
        "%%cub\nlet a = 6\nfor k in 1..2 { a*k }\ntrace(2)",
        "r = %cub a*7\nr.fraction",
        *["%%cub\naverage tr(M)^4 over GUE(2) with m = 1"] * 2,
    )
    _, (first, second, error), (answer,), *warned = executed(notebook, tmp_path, allow_errors=True)
    assert [first.data["text/plain"], second.data["text/plain"]] == ["6", "12"]
    assert error.traceback[0].startswith("[cub::unknown_name]")
    assert answer.data["text/plain"] == "Fraction(42, 1)"
    assert all(any("warning:" in output.get("text", "") for output in cell) for cell in warned)


def test_long_work_has_a_progress_bar_that_goes_on_an_interrupt(tmp_path):
    # The kernel interrupts itself once it has drawn a bar that knows its share.
    watch = """
import _thread, threading, cub
timer = threading.Timer(0.1, _thread.interrupt_main)
def hook(message):
    if "<progress value" in message["content"]["data"].get("text/html", "") and not timer.ident:
        timer.start()
    return message
get_ipython().display_pub.register_hook(hook)
cub.average("1/(99 + p(1)*p(2))", over="Sp(40)", m=30, method="sum", max_nodes=1e15)
"""
    ((bar, error),) = executed(of_cells(watch), tmp_path, allow_errors=True)
    assert (bar.data["text/html"], error.ename) == ("", "KeyboardInterrupt")

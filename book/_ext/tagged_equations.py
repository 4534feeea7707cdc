"""Let equations numbered with ``\\tag`` print.

Sphinx wraps each displayed formula in ``split``, where LaTeX forbids a tag.
"""

from docutils import nodes
from sphinx.application import Sphinx


def unwrap(app: Sphinx, tree: nodes.document, page: str) -> None:
    if app.builder.format != "latex":
        return
    for formula in tree.findall(nodes.math_block):
        text = formula.astext().strip()
        if r"\tag{" in text:
            formula["nowrap"] = True
            formula[:] = [nodes.Text(rf"\begin{{equation*}}{text}\end{{equation*}}")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", unwrap)
    return {"parallel_read_safe": True}

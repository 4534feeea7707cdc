"""Leave out Thebe's scripts.

Jupyter Book always loads them, and twice, which is a script error on every page.
"""

from sphinx.application import Sphinx
from sphinx_thebe import init_thebe_core


def setup(app: Sphinx) -> dict[str, bool]:
    for listener in list(app.events.listeners["env-before-read-docs"]):
        if listener.handler is init_thebe_core:
            app.disconnect(listener.id)
    return {"parallel_read_safe": True}

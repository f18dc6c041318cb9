"""Sphinx's settings. The source folder is the project's root, so that links work on GitHub too."""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import steeringdesign
from steeringdesign import results

project = "steeringdesign"
release = steeringdesign.__version__
html_title = f"{project} {release}"
html_show_copyright = False

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]
root_doc = "docs/index"
include_patterns = ["README.md", "docs/**.md", "docs/**.rst", "notebooks/*.md", "notebooks/*.ipynb"]

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_extra_path = ["site_root"]  # a front page that leads to the README

myst_enable_extensions = ["dollarmath", "amsmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests check the stored outputs

add_module_names = False
default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with units
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True


class Task(SphinxDirective):
    """Give a summary table of some of the package's names, and then document each."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        """Return an ``autosummary``, and an entry for each name."""
        names = self.arguments[0].split()
        lines = [".. autosummary::", "   :nosignatures:", "", *(f"   {name}" for name in names), ""]
        for name in names:
            kind = "class" if isinstance(getattr(steeringdesign, name), type) else "function"
            lines.append(f".. auto{kind}:: {name}")
        return self.parse_text_to_nodes("\n".join(lines))


class ResultClasses(SphinxDirective):
    """Document the classes of results, without their constructors' arguments."""

    def run(self) -> list[nodes.Node]:
        """Return an ``autoclass`` for each."""
        entries = [f".. autoclass:: {results.__name__}.{name}()" for name in results.__all__]
        return self.parse_text_to_nodes("\n".join(entries))


def add_download_link(app: Sphinx, page: nodes.document) -> None:
    """Under a lesson's title, offer its notebook, and say how to run it."""
    source = app.env.doc2path(app.env.docname)
    if source.suffix != ".ipynb":
        return
    line = nodes.paragraph()
    line += addnodes.download_reference("", "Download this notebook", reftarget=source.name)
    line += nodes.Text(". To run, it needs the course's other files beside it: ")
    line += nodes.literal(text="steeringdesign notebooks tutorials")
    line += nodes.Text(" copies them all to a new folder.")
    title = page.next_node(nodes.title)
    title.parent.insert(1, line)


def setup(app: Sphinx) -> None:
    """Add the directives and the link above."""
    app.add_directive("task", Task)
    app.add_directive("result-classes", ResultClasses)
    # Sphinx collects the files to download at priority 500, so the link must be there sooner.
    app.connect("doctree-read", add_download_link, priority=400)

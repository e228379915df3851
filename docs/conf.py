"""The manual as a site: `make docs`. Any warning, such as that of a broken link, fails the build."""

from raindiv import __version__

project = "raindiv"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4  # so that a link to a heading is the same here as on a code host
default_role = "literal"  # what `backticks` mean in a docstring
autodoc_typehints = "none"  # the docstrings give the units, which say more
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"  # it uses the reader's own fonts, and loads nothing from outside
html_title = f"raindiv {release}"
html_show_copyright = False
html_show_sourcelink = False
html_extra_path = ["campaign.schema.json"]

"""Builds the manual as a site: sphinx-build -W docs site"""

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

project = "Feeder Planner"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = project
html_show_copyright = False
highlight_language = "text"
default_role = "literal"
autodoc_typehints = "none"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
lexers["csv"] = TextLexer()

"""The site that `make docs` builds. The pages stay plain Markdown, so that they also read well in a clone."""

import inspect
import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import satqkd

project = "satqkd"
release = satqkd.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]

# The source folder is the repository's root, so that links to the README and the changelog resolve.
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**.md"]
exclude_patterns = [".*", "build", "runs"]  # These are large, so they are not even searched.
smartquotes = False  # It would turn the two hyphens of an option into a dash.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"satqkd {release}"
html_static_path = ["site"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_search_summary = False  # A browser may not fetch the excerpts from a local folder.
html_show_copyright = False

_TITLED_FENCE = re.compile(r'^( *)```(\w+) title="([^"]+)"$', re.MULTILINE)
_LISTED_PAGE = re.compile(r"^\| \[([^]]+)\]\(([^)#]+)\.md\)", re.MULTILINE)
_PAGES_OF_KEYS = ("docs/model", "docs/python", "docs/scenario", "docs/weather")
_API_MARK = "<!-- public names -->"


def _caption(fence):
    indent, language, title = fence.groups()
    return (
        f"{indent}```{{code-block}} {'text' if language == 'csv' else language}\n{indent}:caption: {title}\n"
    )


def _navigation(index):
    """The sidebar repeats the index's tables. A page that they leave out fails the build."""
    for section in index.split("\n## ")[1:]:
        if pages := [f"{text} <{page}>" for text, page in _LISTED_PAGE.findall(section)]:
            title = section.partition("\n")[0]
            yield "\n".join(["```{toctree}", ":hidden:", f":caption: {title}", "", *pages, "```"])


def _public_names():
    for name in sorted(satqkd.__all__, key=str.lower):
        value = getattr(satqkd, name)
        if inspect.isclass(value):
            lines = [f".. autoclass:: satqkd.{name}", ":members:", ":undoc-members:"]
            lines.append(":exclude-members: model_config, model_post_init")
        elif callable(value):
            lines = [f".. autofunction:: satqkd.{name}"]
        else:  # A constant has only the docstring of its type.
            lines = [f".. py:data:: satqkd.{name}", f":value: {value!r}"]
        yield "```{eval-rst}\n" + "\n   ".join(lines) + "\n```"


def _parameters():
    yield "### Parameters of the solvers\n\n| Parameter | Solver | Default | Meaning |\n|---|---|---|---|"
    for row in satqkd.list_solvers():
        yield f"| `{row['parameter']}` | {row['solver']} | `{row['default']}` | {row['meaning']} |"


def _index_keys(app, doctree):
    """A setting that opens a table's row gets an anchor, and so comes first in a search."""
    page, known = app.env.docname, app.env.get_domain("std")
    for row in doctree.findall(nodes.row) if page in _PAGES_OF_KEYS else ():
        for key in (literal.astext() for literal in row[0].findall(nodes.literal)):
            if key.isidentifier() and ("confval", key) not in known.objects:
                row[0][0]["ids"].append(f"key-{key}")
                known.note_object("confval", key, f"key-{key}")


def _write_front_door(app, error):
    """The pages lie under docs/, as they do in a clone."""
    link = '<meta http-equiv="refresh" content="0; url=docs/index.html"><a href="docs/index.html">satqkd</a>'
    Path(app.outdir, "index.html").write_text(f"<!DOCTYPE html>{link}\n", encoding="utf-8")


def _without_long_constructors(app, kind, name, value, options, signature, returns):
    """Defaults that are whole objects make a signature unreadable, and the fields are listed below it."""
    if name in ("satqkd.Scenario", "satqkd.Link") or "<factory>" in (signature or ""):
        return "", None
    return None


def _prepare(app, name, source):
    text = _TITLED_FENCE.sub(_caption, source[0])
    if name == root_doc:
        text = "\n\n".join([text, *_navigation(text)])
    source[0] = (
        text.replace(_API_MARK, "\n\n".join([*_public_names(), "\n".join(_parameters())]))
        if _API_MARK in text
        else text
    )


def _write_mathml(writer, node):
    """Browsers draw MathML themselves, so the site needs no script or font from the network."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", _prepare)
    app.connect("doctree-read", _index_keys)
    app.connect("build-finished", _write_front_door)
    app.connect("autodoc-process-signature", _without_long_constructors)
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))

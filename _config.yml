title: Stochastic Burgers, reduced
author: ""
copyright: ""
only_build_toc_files: true

# Our extension has papermill run the chapters, and stages them with the other files of book/.
# Sphinx reads that copy, so the paths below are from book/.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  home_page_in_navbar: true
  extra_footer: >-
    A companion to F. Lu, <i>Data-Driven Model Reduction for Stochastic Burgers Equations</i>,
    Entropy 22(12), 1360 (2020).

latex:
  use_jupyterbook_latex: false # It would number the figures of the HTML too.

bibtex_bibfiles: [references.bib]

sphinx:
  recursive_update: true
  # These put the clone on Python's path, where it has not been installed.
  local_extensions: {burgers: ., burgers_book: book}
  config:
    # Jupyter Book's own list less Thebe, whose script raises an error on every page; then ours.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinxcontrib.bibtex
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx-mathjax-offline
      - burgers_book.building.extension
    nitpicky: true
    templates_path: [] # The theme adds to this list, and the default one would keep growing.
    html_static_path: [_static]
    html_css_files: [book.css, playground.css]
    html_js_files: [book.js, playground-experiment.js, playground-method.js, playground.js]
    html_context: {default_mode: auto}
    # An empty top bar is left out. Its hidden menu button would take the clicks of the visible one.
    html_theme_options: {navbar_persistent: []}
    # Captions name the paper's figures by number; a second numbering would only confuse.
    numfig: false
    # Glued text is shown as it is, with its quotes and dashes.
    smartquotes: false
    myst_heading_anchors: 3
    html_show_copyright: false
    # Summaries are fetched from the pages, which a browser forbids under file://.
    html_show_search_summary: false
    bibtex_reference_style: author_year
    default_role: code
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_attr_annotations: false
    napoleon_use_ivar: true

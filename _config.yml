title: Clusters of Extremes
author: The Clusters of Extremes authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build, notebooks, src, tests, "**.ipynb_checkpoints"]

execute:
  # The local extension fills this cache, and knows when the library or a setting has changed.
  execute_notebooks: cache
  cache: _build/.jupyter_cache
  timeout: -1
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, attrs_block, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

html:
  home_page_in_navbar: true

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_proof
    - sphinx.ext.autodoc
    - sphinx.ext.autosummary
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
  local_extensions:
    bookmaker: book/_ext
  config:
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_class_signature: separated
    autodoc_default_options: {exclude-members: "__init__, __new__"}
    autosummary_generate: false
    default_role: code
    bibtex_default_style: plain
    bibtex_reference_style: round
    html_context: {default_mode: auto}
    html_css_files: [book.css]
    html_js_files: [formulas.js, names.js]
    html_static_path: [book/_static]
    html_title: Clusters of Extremes
    html_theme_options:
      home_page_in_toc: true
      use_download_button: true
      use_repository_button: false
      use_issues_button: false
      use_edit_page_button: false
      launch_buttons: {}
      navbar_persistent: []
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
    myst_heading_anchors: 3
    numfig_format: {figure: "Figure %s."}
    napoleon_attr_annotations: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_param: false
    napoleon_use_rtype: false
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    suppress_warnings: [mystnb.unknown_mime_type]
    toc_object_entries_show_parents: hide

format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/papers/cai_2026
        sections:
          - file: book/papers/cai_2026_temperatures

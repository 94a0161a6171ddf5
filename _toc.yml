format: jb-book
root: book/index
parts:
  - caption: Foundations
    chapters:
      - file: book/primer
      - file: book/explore
  - caption: The papers
    chapters:
      - file: book/papers/cai_2026
        sections:
          - file: book/papers/cai_2026_temperatures
      - file: book/papers/bucher_jennessen_2020
      - file: book/papers/robert_2009
      - file: book/papers/bucher_jennessen_2022
      - file: book/papers/bertail_2013
  - caption: Practice
    chapters:
      - file: book/practice/choosing
      - file: book/practice/own_data
      - file: book/practice/working_with_r
  - caption: Reference
    chapters:
      - file: book/reference/teachers
      - file: book/reference/glossary
      - file: book/reference/scorecard
      - file: book/reference/errata
      - file: book/reference/api
      - file: book/reference/command_line
      - file: book/reference/files
      - file: book/reference/performance
      - file: book/reference/contributing
      - file: book/reference/bibliography

format: jb-book
root: book/index
parts:
  - caption: Foundations
    chapters:
      - file: book/primer
        sections:
          - file: book/explore
      - file: book/models
      - file: book/classical
      - file: book/uncertainty
      - file: book/theory
  - caption: The papers
    chapters:
      - file: book/papers/cai_2026
        sections:
          - file: book/papers/cai_2026_replication
      - file: book/papers/cai_2026_temperatures
        sections:
          - file: book/papers/cai_2026_temperatures_replication
      - file: book/papers/bucher_jennessen_2020
        sections:
          - file: book/papers/bucher_jennessen_2020_replication
      - file: book/papers/robert_2009
        sections:
          - file: book/papers/robert_2009_replication
      - file: book/papers/bucher_jennessen_2022
        sections:
          - file: book/papers/bucher_jennessen_2022_replication
      - file: book/papers/bertail_2013
        sections:
          - file: book/papers/bertail_2013_replication
  - caption: Practice
    chapters:
      - file: book/practice/choosing
      - file: book/practice/return_levels
      - file: book/practice/seasons
      - file: book/practice/events
      - file: book/practice/own_data
      - file: book/practice/many_series
      - file: book/practice/working_with_r
  - caption: Reference
    chapters:
      - file: book/reference/teachers
      - file: book/reference/glossary
      - file: book/reference/scorecard
      - file: book/reference/errata
      - file: book/reference/api
        sections:
          - glob: book/reference/api/*
      - file: book/reference/command_line
      - file: book/reference/files
      - file: book/reference/performance
      - file: book/reference/contributing
      - file: book/reference/bibliography

format: jb-book
root: book/index
parts:
  - caption: At a glance
    chapters:
      - file: book/claims
      - file: book/figures
  - caption: The method (§1 to §3)
    chapters:
      - file: book/introduction
      - file: book/equation
      - file: book/inference
      - file: book/from-scratch
      - file: book/playground
  - caption: The numerical study (§4, §5)
    chapters:
      - file: book/experiments
      - file: book/settings
      - file: book/selection
      - file: book/estimation
      - file: book/deterministic-response
      - file: book/unresolved-force
      - file: book/space-time
      - file: book/conclusions
  - caption: Beyond the paper
    chapters:
      - file: book/extended-closure
      - file: book/own-closure
      - file: book/another-equation
      - file: book/assimilation
      - file: book/parameters
      - file: book/shocks
      - file: book/memory
  - caption: Manual
    chapters:
      - file: book/manual/quick-start
      - file: book/own-data
      - file: book/manual/comparing
      - file: book/manual/terms
      - file: book/manual/rerunning
      - file: book/manual/command-line
      - file: book/manual/api
      - file: book/manual/file-formats
      - file: book/manual/limits
      - file: book/manual/cluster
      - file: book/manual/speed
      - file: book/manual/architecture
  - caption: Appendix
    chapters:
      - file: book/readings
      - file: book/misprints
      - file: book/references

"""What only the book needs. People reach it as `burgers.studies`, `.figures` and `.notebook`.

| part | job |
| --- | --- |
| locations.py | where the sources, the stored results and the cache are |
| cache.py | results on disk |
| studies/ | the experiments, and the verdicts on the paper's claims |
| figures/ | their pictures |
| filing/ | what a running chapter and the builder both know |
| notebook/ | how a chapter hands its results to its prose |
| building/ | running the chapters and rendering them |
| commands.py | `burgers book` and `burgers lab` |
"""

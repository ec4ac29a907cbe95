"""The full model, its truncations and the closures: running, streaming and saving them.

A call of `simulate` passes through three files. `simulator.py` checks the arguments and makes a
`Stream`; `stream.py` cuts that into groups of runs; and `stepping.py` drives one group through the
model's compiled time loop.

| file | job |
| --- | --- |
| full.py, equations.py | the full model and its truncations; other equations as full models |
| resolution.py | noticing a grid, a step or a precision that will not do |
| nar.py, function.py | the closures |
| innovations.py, likelihood.py | the noise along data, and its density |
| histories.py | the states from which runs start |
| display.py | how a closure prints |
| json_form.py, saving.py, files.py | models as JSON: the form, writing and reading |
| migration.py | closures from older files |
| collectors.py | one pass over stored or streamed data |
| steering.py | runs that pause, so that their state can be corrected |
"""

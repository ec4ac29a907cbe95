"""What all studies share.

| file | job |
| --- | --- |
| settings.py, scales.py | what a study is asked to do, and with how much data |
| sweep.py | going through the cases on all the cores, and joining their results |
| experiment.py | one full model's training and validation runs: fit on those, score on these |
| scores.py, error_bars.py | a model's errors, its worst mode, and standard errors |
| blow_ups.py | refusing a full model that blows up |
| formatting.py | results as text |
| stored.py | the register of studies, and their results in data/ |

`selection/refits.py` begins with a short study to copy.
"""

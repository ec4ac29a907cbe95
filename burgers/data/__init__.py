"""Trajectories, the force and estimates; our NetCDF files, and those of other programs.

Each line imports only from the lines below it:

    reading                        `read_field` and `load_trajectories`
    trajectories                   `Trajectories`: a `ModeSeries` that can save and show itself
    readers                        other programs' files as a `ModeSeries`
    files                          our NetCDF files
    xarray_form, display           a `ModeSeries` as a Dataset, and as a table of facts
    series                         `ModeSeries`: the arrays, their checks, and selections from them
    stationarity, fingerprint      whether data drift, and whether they were seen before
    forcing, estimate              the law of the force, and a number with its error
"""

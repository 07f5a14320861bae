"""The outputs that jobs share. Each is a sink that is given results in turn, and is then closed.

A sink belongs to one input file, and is given the result of each of its pages, or to the batch,
and is given the result of each file.
"""

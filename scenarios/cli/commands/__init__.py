"""One module for each command, named after it, with a function `command`.

A command parses its arguments, calls one function and prints. It imports that function inside its
body, so that `mpcgov --help` loads nothing heavy.
"""

"""One file for each command, named after it, with a function ``command``.

A file imports the library inside that function, so that ``--help`` stays quick.
"""

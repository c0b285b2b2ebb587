"""The problem sheets and the specimen examination: ``python -m coursework problems``.

Each of `methods`, `further` and `examination` is a pair of files. The Python one lists the numbers
that a problem may be given, and computes its answers. The Typst one words it.
"""

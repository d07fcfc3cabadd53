"""MATPOWER cases: .m files, .mat files and PYPOWER-style dicts.

`matlab/` turns a file into matrices, and `mapping.py` turns those into elements.
"""

"""MATPOWER cases: .m files, .mat files and PYPOWER-style dicts."""

"""As much of MATLAB as case files use. No code of a file is ever run.

After a change here, tests/scripts/octave_agreement.py compares the reading with GNU Octave's.
"""

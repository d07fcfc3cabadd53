"""As much of MATLAB as case files use. No code of a file is ever run."""

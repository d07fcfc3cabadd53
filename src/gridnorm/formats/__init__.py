"""Readers and writers: one module or package for each format.

A corrected copy is the source with some cells replaced. Each writer reads its copy back, and
`common/copy_check.py` lists where that differs from the audit. A package's `export/` builds a whole
grid anew.
"""

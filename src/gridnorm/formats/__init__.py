"""Readers and writers: one module or package a format."""

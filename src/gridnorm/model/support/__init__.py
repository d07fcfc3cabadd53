"""What knows no grid: converters, copies, text and the garbage collector."""

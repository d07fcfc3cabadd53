"""Files, encodings and the faults found in them. Nothing here knows a grid."""

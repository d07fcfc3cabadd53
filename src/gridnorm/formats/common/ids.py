"""The ids that PowSyBl's AMPL export makes up, which other formats have to know."""


def boundary_point_id(boundary_line: str) -> str:
    return f"{boundary_line}_voltageLevel"
